"""Reads one sheet of an xlsx or xls workbook as text cells."""

from itertools import islice

import polars as pl
from python_calamine import CalamineSheet, CalamineWorkbook

from labcal.files.readers.delimited import frame
from labcal.files.readers.limits import check_shape
from labcal.files.readers.sheets import cell_text, named_sheet, opened, several_sheets


def read_sheet(content: bytes, name: str) -> tuple[pl.DataFrame, str, list[str]]:
    """The sheet's cells, its name, and the names of all sheets."""
    with opened(content) as (book, names):
        sheet = book.get_sheet_by_name(named_sheet(names, name)) if name else _only(book, names)
        check_shape(*(last + 1 for last in sheet.end or (0, 0)))
        rows = sheet.to_python(skip_empty_area=False)
    return frame([cell_text(cell) for cell in row] for row in rows), sheet.name, names


def _only(book: CalamineWorkbook, names: list[str]) -> CalamineSheet:
    filled = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    tables = [sheet for sheet in filled if _holds_figures(sheet)] or filled
    if len(tables) > 1:
        raise several_sheets([sheet.name for sheet in tables])
    return tables[0] if tables else book.get_sheet_by_name(names[0])


def _holds_figures(sheet: CalamineSheet) -> bool:
    """Tells a table from a cover or a page of notes."""
    rows = islice(sheet.iter_rows(), 200)
    return sum(sum(cell_text(cell)[:1].isdigit() for cell in row) > 1 for row in rows) > 1
