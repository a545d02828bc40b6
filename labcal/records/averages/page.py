"""What a time average's page needs to draw its form."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from labcal.compute.text import Text
from labcal.files.options import Field
from labcal.files.timeseries.words import CAUSES, reading_words
from labcal.records.averages import fields
from labcal.records.averages.draft import AverageDraft
from labcal.records.averages.mappings import is_of_the_mapping

_SPARE_ROWS = 2
_OF_EVERY_CASE = ("case", "model_unit")


class Sheet:
    def __init__(self, entries: Mapping[str, str], draft: AverageDraft, earlier_unit: str) -> None:
        self._entries, self._draft, self._earlier_unit = entries, draft, earlier_unit
        self._answer = draft.answer or {}
        self._asked = draft.faults.keys() & {"model_unit"}

    def _found(self, name: str) -> str:
        """What stands in for a field that is left empty."""
        unit = self._answer.get("facts", {}).get("unit")
        return str({**self._answer.get("period", {}), "shown_unit": unit}.get(name) or "")

    def _suggestions(self, name: str) -> list[str]:
        now = self._answer.get("unit") or self._entries.get("shown_unit")
        units = dict.fromkeys(filter(None, (self._earlier_unit, now)))
        return list(units) if name == "model_unit" else []

    def _cell(self, name: str, field: Field) -> dict[str, Any]:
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
        unneeded = set(fields.REASONS) - {*self._entries, *self._draft.faults}
        by_kind = {
            kind: [n for n, f in fields.REPORT.items() if f.kind == kind and n not in unneeded]
            for kind in ("text", "switch", "long")
        }
        return {
            "period": self._cells(fields.PERIOD),
            "case": self._cells(_OF_EVERY_CASE),
            "parts": self._cells(name for name in fields.MODEL if name not in _OF_EVERY_CASE),
            **{kind: self._cells(names) for kind, names in by_kind.items()},
        }

    @property
    def reading(self) -> list[dict[str, Any]]:
        """What the mapping page has set or asks about. The side panel's notices lead to these."""
        names = dict.fromkeys([*self._draft.faults, *self._draft.advice, *self._entries])
        return [
            self._cell(name, Field(label)) | {"text": fields.shown(name, text) if text else ""}
            for name in filter(is_of_the_mapping, names)
            if (label := fields.label_of(name))
            for text in [self._entries.get(name, "")]
        ]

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
                    [self._cell(n, Field(fields.label_of(n) or Text.plain(n))) for n in row]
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
