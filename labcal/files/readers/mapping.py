"""What a table's rows and columns mean: proposed by a reader, confirmed by a person.

Each reader has `propose(table, given) -> Proposal`, which never fails for a doubt, and
`read(table, mapping)`, which guesses nothing. This module imports nothing heavy.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from labcal.compute.text import InputError, Text, bad, excerpt

FORMAT = 1
IGNORE = "ignore"  # the role of a column that the user leaves out; nothing more is asked about it

Answer = str | tuple[str, ...]  # a tuple for an option that may be repeated


@dataclass(frozen=True, slots=True)
class TableMapping:
    """What is empty, or not listed, is undecided."""

    encoding: str = ""
    sheet: str = ""
    header_row: int | None = None  # the file's row number; 0 if there is no header
    columns: Mapping[str, str] = field(default_factory=dict)  # roles, by the columns' unique names
    options: Mapping[str, Answer] = field(default_factory=dict)  # by name, as in `date_order`

    def over(self, other: "TableMapping") -> "TableMapping":
        """This mapping, with whatever it leaves undecided taken from the other."""
        return TableMapping(
            self.encoding or other.encoding,
            self.sheet or other.sheet,
            other.header_row if self.header_row is None else self.header_row,
            {**other.columns, **self.columns},
            {**other.options, **{name: v for name, v in self.options.items() if v}},
        )

    def as_json(self) -> dict[str, Any]:
        options = {n: v if isinstance(v, str) else list(v) for n, v in self.options.items() if v}
        return {
            "format": FORMAT,
            "encoding": self.encoding,
            "sheet": self.sheet,
            "header_row": self.header_row,
            "columns": dict(self.columns),
            "options": options,
        }

    def dumps(self) -> str:
        return json.dumps(self.as_json(), ensure_ascii=False, indent=2) + "\n"

    @classmethod
    def loads(cls, content: bytes | str) -> "TableMapping":
        try:
            data = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise bad("The mapping is not JSON: {e}", "映射不是 JSON：{e}", e=error) from None
        return cls.from_json(data)

    @classmethod
    def from_json(cls, data: object) -> "TableMapping":
        """Checks the shape. The reader checks the names of roles and options."""
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise _expected("format", Text.plain(str(FORMAT)))
        given = {key: value for key, value in data.items() if key != "format"}
        for key in sorted(given.keys() - {f.name for f in fields(cls)}):
            raise bad(
                "The mapping has an unknown key, “{k}”.", "映射中有未知的键“{k}”。", k=excerpt(key)
            )
        for key in ("encoding", "sheet"):
            if not isinstance(given.get(key, ""), str):
                raise _expected(key, Text("text", "文本"))
        row = given.get("header_row")
        if row is not None and (type(row) is not int or row < 0):
            raise _expected("header_row", Text("a row number, 0 or null", "行号、0 或 null"))
        columns, options = given.get("columns", {}), given.get("options", {})
        if not isinstance(columns, dict) or not _texts(list(columns.values())):
            raise _expected("columns", Text("a role for each column's name", "各列名及其用途"))
        if not isinstance(options, dict) or not all(
            isinstance(v, str) or _texts(v) for v in options.values()
        ):
            raise _expected(
                "options",
                Text("text or a list of texts for each option", "各选项及其文本或文本列表"),
            )
        answers = {name: v if isinstance(v, str) else tuple(v) for name, v in options.items()}
        return cls(given.get("encoding", ""), given.get("sheet", ""), row, columns, answers)


class QuestionError(InputError):
    """A doubt that the mapping leaves open, with the answers that would settle it, if known.

    `option` names an option, `encoding`, `sheet` or `header_row`. With `column`, the question is
    about that column, and giving it a role settles it too.
    """

    def __init__(
        self,
        text: Text,
        option: str,
        choices: Sequence[str] = (),
        *,
        rows: Sequence[int] = (),
        column: str = "",
    ) -> None:
        super().__init__(text)
        self.option, self.choices = option, tuple(choices)
        self.rows, self.column = tuple(rows), column


@dataclass(frozen=True, slots=True)
class Proposal:
    mapping: TableMapping  # what was given, completed as far as the file allows
    names: Sequence[str]  # of all columns, in the file's order
    roles: Mapping[str, Text]  # those on offer, with their labels
    left_out: Sequence[str] = ()  # the columns that will not be read
    notes: Sequence[Text] = ()  # marks that were applied, and things assumed
    questions: Sequence[QuestionError] = ()


def _texts(values: object) -> bool:
    return isinstance(values, list) and all(isinstance(value, str) for value in values)


def _expected(key: str, what: Text) -> InputError:
    return bad("The mapping's “{k}” must be {what}.", "映射中的“{k}”应为{what}。", k=key, what=what)
