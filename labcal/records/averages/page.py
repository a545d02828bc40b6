"""What a time average's page needs to draw its form."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from labcal.compute.text import Text
from labcal.files.timeseries.words import CAUSES, reading_words, value_words
from labcal.records.averages import fields
from labcal.records.averages.draft import AverageDraft

_SPARE_ROWS = 2
_ALWAYS_SHOWN = ("column", "where", "stamps", "timezone")

_OF_EVERY_CASE = ("case", "model_unit")


class Sheet:
    def __init__(self, entries: Mapping[str, str], draft: AverageDraft, earlier_unit: str) -> None:
        self._entries, self._draft, self._earlier_unit = entries, draft, earlier_unit
        self._answer = draft.answer or {}
        # A doubtful code is either left out or kept, so both fields are offered.
        asked = self._answer.get("option")
        self._asked = {"missing", "keep"} if asked == "missing" else {asked}
        self._asked |= draft.faults.keys() & {"model_unit"}

    def _found(self, name: str) -> Text | str:
        """What stands in for a field that is left empty."""
        facts, period = self._answer.get("facts", {}), self._answer.get("period", {})
        known = {
            "time_column": "time_columns",
            "interval": "interval_seconds",
            "shown_unit": "unit",
        }
        if name in period:
            return str(period[name])
        fact = known.get(name, name)
        is_guess = name in (*fields.READING, "shown_unit") and name not in (*fields.LISTS, "unit")
        return value_words(fact, facts[fact]).text if is_guess and facts.get(fact) else ""

    def _suggestions(self, name: str) -> list[str]:
        if name == "model_unit":
            now = self._answer.get("unit") or self._entries.get("shown_unit")
            return list(dict.fromkeys(filter(None, (self._earlier_unit, now))))
        if name in self._asked and self._answer["choices"]:
            return list(self._answer["choices"])
        outline = self._answer.get("outline", {})
        found = outline.get(
            "columns" if name.endswith("column") else "sheets" if name == "sheet" else ""
        )
        return list(found or ())

    def _cell(self, name: str, field: fields.Field) -> dict[str, Any]:
        return field._asdict() | {
            "name": name,
            "text": self._entries.get(name, ""),
            "found": self._found(name),
            "suggestions": self._suggestions(name),
            "asked": name in self._asked,
            "fault": self._draft.faults.get(name),
            "advice": self._draft.advice.get(name),
        }

    def _cells(self, names: Iterable[str]) -> list[dict[str, Any]]:
        return [self._cell(name, fields.FIELDS[name]) for name in names]

    @property
    def groups(self) -> dict[str, list[dict[str, Any]]]:
        """A reading option is in sight if it is set, asked about or often needed."""
        in_sight = {*_ALWAYS_SHOWN, *self._entries, *self._draft.faults, *self._asked}
        unneeded = set(fields.REASONS) - in_sight
        by_kind = {
            kind: [n for n, f in fields.REPORT.items() if f.kind == kind and n not in unneeded]
            for kind in ("text", "switch", "long")
        }
        return {
            "period": self._cells(fields.PERIOD),
            "reading": self._cells(name for name in fields.READING if name in in_sight),
            "more": self._cells(name for name in fields.READING if name not in in_sight),
            "case": self._cells(_OF_EVERY_CASE),
            "parts": self._cells(name for name in fields.MODEL if name not in _OF_EVERY_CASE),
            **{kind: self._cells(names) for kind, names in by_kind.items()},
        }

    @property
    def tables(self) -> dict[str, dict[str, Any]]:
        tables = {}
        for table, (_, columns) in fields.TABLES.items():
            used = fields.rows_of(self._entries, table)
            rows = range(min(max(used, default=-1) + 1 + _SPARE_ROWS, fields.MAX_ROWS))
            names = [[f"{table}-{row}-{column}" for column in columns] for row in rows]
            tables[table] = {
                "columns": columns,
                "rows": [
                    [self._cell(n, fields.Field(fields.label_of(n) or Text.plain(n))) for n in row]
                    for row in names
                ],
            }
        return tables


def understood(preview: Iterable[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    for row in preview:
        value = "" if row["value"] is None else f"{row['value']:.10g}"
        cause = CAUSES[row["cause"]].text if row["cause"] in CAUSES else ""
        start = (row["start"] or "").replace("T", " ")[:16]
        yield {**row, "start": start, "value": value, "cause": cause}


def how_read(facts: Mapping[str, Any] | None) -> list[tuple[Text, Text]]:
    return [(label.text, value.text) for label, value in reading_words(facts)] if facts else []
