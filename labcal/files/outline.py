"""A table's first rows and a reader's proposal, as the JSON that the mapping page draws."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict

from labcal.compute.text import InputError, excerpt
from labcal.files.readers.mapping import Proposal, QuestionError, TableMapping

if TYPE_CHECKING:
    from labcal.files.readers.tables import Table

_SEARCHED_ROWS = 400
_MOST = 50  # notes, and questions
_FIRST_ROWS, _ABOVE_HEADER, _UNDER_HEADER, _WITHOUT_HEADER = 5, 25, 8, 30


class Question(TypedDict):
    text: dict[str, str]
    option: str
    choices: list[str]
    column: str


class Outline(TypedDict):
    rows: list[tuple[int, list[str]]]
    encoding: str
    sheet: str
    sheets: list[str]
    layout: str  # the hash of the header row; empty without one
    mapping: dict[str, Any]  # as proposed
    names: list[str]
    roles: list[tuple[str, dict[str, str]]]  # a list, since PostgreSQL sorts an object's keys
    left_out: list[str]
    notes: list[dict[str, str]]
    questions: list[Question]


def as_question(error: InputError) -> QuestionError:
    """Any other refusal is a question that no one control answers."""
    return error if isinstance(error, QuestionError) else QuestionError(error.text, "")


def questions_of(questions: Sequence[QuestionError]) -> list[Question]:
    return [
        {"text": q.text.as_json(), "option": q.option, "choices": [*q.choices], "column": q.column}
        for q in questions[:_MOST]
    ]


def proposal_of(
    propose: Callable[["Table", TableMapping], Proposal], table: "Table", given: TableMapping
) -> Proposal:
    """Where the reader refuses what was given, the page must still let the user correct it."""
    try:
        return propose(table, given)
    except InputError as error:
        bare = propose(table, TableMapping(header_row=given.header_row))
        return replace(bare, mapping=given.over(bare.mapping), questions=[as_question(error)])


def outline_without_table(given: TableMapping, error: InputError) -> Outline:
    return outline_of(None, Proposal(given, (), {}, questions=[as_question(error)]))


def outline_of(table: "Table | None", proposal: Proposal) -> Outline:
    head = dict(table.rows(0, _SEARCHED_ROWS)) if table else {}
    header = proposal.mapping.header_row or 0
    filled = [number for number, cells in head.items() if any(cells)]
    above, under = [n for n in filled if n <= header], [n for n in filled if n > header]
    under = under[: _UNDER_HEADER if header else _WITHOUT_HEADER]
    shown = sorted({*above[:_FIRST_ROWS], *above[-_ABOVE_HEADER:], *under})
    return {
        "rows": [(number, [excerpt(cell, 60) for cell in head[number]]) for number in shown],
        "encoding": (table and table.encoding) or "",
        "sheet": (table and table.sheet) or "",
        "sheets": list(table.sheets) if table else [],
        "layout": _layout_of(head[header]) if header in head else "",
        "mapping": proposal.mapping.as_json(),
        "names": list(proposal.names),
        "roles": [(role, label.as_json()) for role, label in proposal.roles.items()],
        "left_out": list(proposal.left_out),
        "notes": [note.as_json() for note in proposal.notes[:_MOST]],
        "questions": questions_of(proposal.questions),
    }


def _layout_of(cells: Sequence[str]) -> str:
    filled = [(index, " ".join(cell.split())) for index, cell in enumerate(cells) if cell]
    return hashlib.sha256(json.dumps(filled).encode()).hexdigest()


def recall(
    table_of: Callable[[TableMapping], "Table"], known: Mapping[str, Any]
) -> tuple[str, TableMapping]:
    """The layout among `known` that the file has, and its mapping; or else both empty.

    A remembered encoding or sheet applies only if the headings are not found without it: the next
    file may have been saved in another way.
    """
    mappings = {layout: TableMapping.from_json(data) for layout, data in known.items()}
    ways = dict.fromkeys(
        way for m in mappings.values() for way in [("", ""), (m.encoding, m.sheet)]
    )
    for encoding, sheet in ways:
        with suppress(InputError):
            widest = 0
            for number, cells in table_of(TableMapping(encoding, sheet)).rows(0, _SEARCHED_ROWS):
                layout, width = _layout_of(cells), sum(map(bool, cells))
                # Titles may come and go, but a header under full rows is a second table's.
                if (found := mappings.get(layout)) and (
                    number == found.header_row or width > widest
                ):
                    return layout, replace(found, encoding=encoding, sheet=sheet, header_row=number)
                widest = max(widest, width)
    return "", TableMapping()
