"""Reads one sheet of an xlsx or xls workbook as text cells."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta
from itertools import islice

import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from labcal.compute.text import InputError, bad, excerpt
from labcal.readers.delimited import frame
from labcal.readers.limits import check_shape, check_unpacked
from labcal.readers.series_types import ask, listed

_CHUNK_BYTES = 4_000_000
_HALF_SECOND = timedelta(milliseconds=500)


def read_sheet(content: bytes, name: str) -> tuple[pl.DataFrame, str, list[str]]:
    """The sheet's cells, its name, and the names of all sheets."""
    try:
        if content.startswith(b"PK"):
            _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        sheet = book.get_sheet_by_name(_named(names, name)) if name else _only(book, names)
        check_shape(*(last + 1 for last in sheet.end or (0, 0)))
        rows = sheet.to_python(skip_empty_area=False)
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise _unreadable() from error
    except BaseException as error:
        # A damaged xls can make the Rust library panic, which is no Exception.
        if type(error).__name__ == "PanicException":
            raise _unreadable() from error
        raise
    return frame([_text(cell) for cell in row] for row in rows), sheet.name, names


def _unreadable() -> InputError:
    return bad(
        "The workbook cannot be read: it is damaged, has a password, or is another kind of "
        "archive. Save it again as xlsx or CSV.",
        "无法读取工作簿：文件已损坏、设有密码，或是其他压缩文件。请重新另存为 xlsx 或 CSV。",
    )


def _check_archive(content: bytes) -> None:
    """A sheet is held as a full rectangle, so one far cell must be found before it is loaded."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if not re.search(r"worksheets/[^/]+\.xml$", member.filename):
                continue
            rows, columns, tail = 1, 26, b""
            with archive.open(member) as file:
                while chunk := file.read(_CHUNK_BYTES):
                    chunk, tail = tail + chunk, chunk[-100:]
                    # Only cells with content: formatting often runs to the sheet's edge.
                    for letters in set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*><[^/]', chunk)):
                        number = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
                        columns = max(columns, number)
                    if found := re.findall(rb' r="[A-Z]+(\d{1,10})"[^>/]*><[^/]', chunk[-50_000:]):
                        rows = max(rows, *map(int, found))
                    check_shape(rows, columns)


def _named(names: list[str], name: str) -> str:
    for each in sorted(names, key=lambda each: each != name):
        if each.strip().casefold() == name.strip().casefold():
            return each
    if name.isdecimal() and 0 < int(name) <= len(names):
        return names[int(name) - 1]
    raise ask(
        "sheet",
        names,
        "There is no sheet “{name}”. Give --sheet with one of: {names}.",
        "没有工作表“{name}”。请用 --sheet 指定其一：{names}。",
        name=excerpt(name),
        names=listed(names),
    )


def _only(book: CalamineWorkbook, names: list[str]) -> CalamineSheet:
    if not names:
        raise _unreadable()
    filled = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    tables = [sheet for sheet in filled if _holds_figures(sheet)] or filled
    if len(tables) > 1:
        choices = [sheet.name for sheet in tables]
        raise ask(
            "sheet",
            choices,
            "Several sheets hold data. Give --sheet with one of: {names}.",
            "多个工作表含有数据。请用 --sheet 指定其一：{names}。",
            names=listed(choices),
        )
    return tables[0] if tables else book.get_sheet_by_name(names[0])


def _holds_figures(sheet: CalamineSheet) -> bool:
    """Tells a table from a cover or a page of notes."""
    rows = islice(sheet.iter_rows(), 200)
    return sum(sum(_text(cell)[:1].isdigit() for cell in row) > 1 for row in rows) > 1


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return f"{cell:.15g}"  # as the spreadsheet shows it
    if isinstance(cell, date) and cell < type(cell)(1900, 1, 2):
        # A time of 24:00 is stored as the first day of the calendar.
        return "24:00:00"
    if isinstance(cell, datetime):
        return (cell + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.combine(date.min, time())
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
