"""Opens an xlsx, xls or ods workbook safely, and gives its cells as text."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from labcal.compute.text import InputError, bad, excerpt
from labcal.files.readers import limits
from labcal.files.readers.series_types import ask, listed

_CHUNK_BYTES = 4_000_000
_HALF_SECOND = timedelta(milliseconds=500)
ShapeCheck = Callable[[int, int], None]


@contextmanager
def opened(
    content: bytes, check_shape: ShapeCheck = limits.check_shape
) -> Iterator[tuple[CalamineWorkbook, list[str]]]:
    """The workbook and its sheets' names. Damage that is met inside becomes an `InputError`."""
    try:
        if content.startswith(b"PK"):
            _check_archive(content, check_shape)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if not names:
            raise _unreadable()
        yield book, names
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise _unreadable() from error
    except BaseException as error:
        # A damaged xls can make the Rust library panic, which is no Exception.
        if type(error).__name__ == "PanicException":
            raise _unreadable() from error
        raise


def several_sheets(names: list[str]) -> InputError:
    return ask(
        "sheet",
        names,
        "Several sheets hold data. Give --sheet with one of: {names}.",
        "多个工作表含有数据。请用 --sheet 指定其一：{names}。",
        names=listed(names),
    )


def _unreadable() -> InputError:
    return bad(
        "The workbook cannot be read: it is damaged, has a password, or is another kind of "
        "archive. Save it again as xlsx or CSV.",
        "无法读取工作簿：文件已损坏、设有密码，或是其他压缩文件。请重新另存为 xlsx 或 CSV。",
    )


def _check_archive(content: bytes, check_shape: ShapeCheck) -> None:
    """A sheet is held as a full rectangle, so one far cell must be found before it is loaded."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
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


def named_sheet(names: list[str], name: str) -> str:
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


def cell_text(cell: object) -> str:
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
