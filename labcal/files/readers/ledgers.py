"""Reads a ledger: a table of names and identifiers, in which every cell is text.

A series is found by its dates and a ledger by its headings. It needs no polars, so the web process
can read one.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from labcal.compute.text import Text
from labcal.files.readers.headings import Headings
from labcal.files.readers.limits import LEDGER
from labcal.files.readers.tables import read_table

MAX_BYTES = LEDGER.size
HEAD_ROWS = 50


@dataclass(slots=True)
class Ledger:
    """`rows` are those under the header that hold anything, each with its line in the file."""

    header: list[str]
    header_line: int
    rows: list[tuple[int, list[str]]]
    # Rows whose cells may not stand under their headings.
    misaligned: dict[int, Text] = field(default_factory=dict)
    guessed_encoding: str = ""
    sheet: str = ""
    has_formats: bool = True  # False: a number may be shown with zeros that are not read


def at_line(line: int) -> Text:
    return Text(f"line {line}", f"第 {line} 行")


def read_ledger(
    content: bytes,
    headings: Headings,
    *,
    encoding: str = "",
    sheet: str = "",
    unguard: Callable[[str], str] = str,
) -> Ledger:
    """`unguard` takes from a text file's cell what its writer added for a spreadsheet's sake."""
    table = read_table(content, encoding=encoding, sheet=sheet, limits=LEDGER, rate=headings.count)
    ledger = _under_header([(line, cells) for _, line, cells in table.records(unguard)], headings)
    if table.delimiter:
        ledger.misaligned = dict(_misaligned(ledger, table.delimiter))
    ledger.guessed_encoding = (table.encoding_guessed and table.encoding) or ""
    ledger.sheet = (len(table.sheets) > 1 and table.sheet) or ""
    ledger.has_formats = table.has_formats
    return ledger


def _under_header(rows: list[tuple[int, list[str]]], headings: Headings) -> Ledger:
    """Where no row names a field, the widest is taken, so that a message can quote it."""
    scores = [(headings.count(cells), sum(map(bool, cells))) for _, cells in rows[:HEAD_ROWS]]
    most = max(scores)[0]
    index = [named for named, _ in scores].index(most) if most else scores.index(max(scores))
    line, header = rows[index]
    return Ledger(header, line, [row for row in rows[index + 1 :] if row[1] != header])


def _filled_width(cells: Sequence[str]) -> int:
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def _misaligned(ledger: Ledger, mark: str) -> Iterator[tuple[int, Text]]:
    """A row may stop short only before columns that the whole file leaves empty."""
    if not ledger.rows:
        return
    width, named = len(ledger.header), _filled_width(ledger.header)
    used = min(named, max(_filled_width(cells) for _, cells in ledger.rows))
    usual = Counter(len(cells) for _, cells in ledger.rows).most_common(1)[0][0]
    facts = {"width": named, "mark": Text("a tab", "制表符") if mark == "\t" else f"“{mark}”"}
    for line, cells in ledger.rows:
        count = len(cells)
        if count < used or (count < named and not cells[-1]):
            fault = Text(
                "It has cells for {count} of the {width} columns, so they may stand in the wrong "
                "ones. Write {mark} for each empty cell.",
                "表头有 {width} 列，该行只有 {count} 个单元格，可能已错位。"
                "每个空单元格也须写出分隔符{mark}。",
            )
            yield line, fault.format(count=count, **facts)
        elif count > width and (count != usual or any(cells[width:])):
            fault = Text(
                "It has {count} cells under {width} headings. Put a cell that holds {mark} in "
                "quotes, or give every column a heading.",
                "表头有 {width} 列，该行却有 {count} 个单元格。"
                "含有{mark}的单元格须加引号，每一列都须有表头。",
            )
            yield line, fault.format(count=count, **facts)
