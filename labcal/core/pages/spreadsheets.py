"""CSV and xlsx that a spreadsheet opens as they were written."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal

from django.utils import timezone

from labcal.core.pages.workbooks import write_xlsx

_FORMULA_SIGNS = ("=", "+", "-", "@")
_UNSEEN = ("Cc", "Cf", "Zs", "Zl", "Zp")
# Where the list separator is a semicolon or a tab, Excel begins a cell after each of them, and
# then takes a quote in the middle of a line for a letter, so a line break begins a cell as well.
_CELL_START = re.compile(r"(?<=[;\t\r\n])")
# What Excel would turn into a number, a date or a time, and show otherwise than it was written.
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_CONVERTED = re.compile(
    rf"(?=.*\d)(?:[\d\s.,:/%$¥€£()+\-年月日时分秒]"
    rf"|(?<=[\d.])e(?=[+-]?\d)|{_MONTH}|(?<= )[ap]m?$)+|true|false",
    re.IGNORECASE,
)
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")  # from 12 digits on, Excel shows 1.2E+11
_LONGEST_CONVERTED = 300


def xlsx_bytes(
    rows: Iterable[Iterable[object]], *, title: str = "", text_columns: Collection[int] = ()
) -> bytes:
    """A workbook of one sheet, whose first row is the header. See `write_xlsx`."""
    file = io.BytesIO()
    write_xlsx(file, rows, title=title, text_columns=text_columns)
    return file.getvalue()


def csv_lines(rows: Iterable[Iterable[object]], *, keep_text: bool = False) -> Iterator[bytes]:
    """The byte order mark, by which Excel knows UTF-8, and then one line for each row.

    Text that a spreadsheet would run as a formula gets an apostrophe before it. Numbers given as
    numbers keep their sign, None is an empty cell, and a moment is written in the current zone.

    With `keep_text`, text that Excel would convert, such as 00731 or 2E05, gets a tab after it,
    and `as_exported` gives every text back.
    """
    yield codecs.BOM_UTF8
    line = io.StringIO()
    writer = csv.writer(line)
    for row in rows:
        writer.writerow([_cell(value, keep_text) for value in row])
        yield line.getvalue().encode(errors="backslashreplace")
        line.seek(0)
        line.truncate()


def as_exported(cell: str) -> str:
    """The text from which `csv_lines` made this cell, with `keep_text`."""
    parts = _CELL_START.split(cell.removesuffix("\t"))
    return "".join(
        part[1:] if part.startswith("'") and _begins_a_formula(part.lstrip("'")) else part
        for part in parts
    )


def _cell(value: object, keep_text: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float | Decimal):
        return str(value)
    if isinstance(value, datetime):
        moment = timezone.localtime(value) if timezone.is_aware(value) else value
        return f"{moment:%Y-%m-%d %H:%M:%S}"
    if isinstance(value, date):
        return value.isoformat()
    # An apostrophe that was typed before a sign gets another, or it could not be told from ours.
    skipped = "'" if keep_text else ""
    parts = _CELL_START.split(str(value).replace("\0", "\ufffd"))
    text = "".join(f"'{p}" if _begins_a_formula(p.lstrip(skipped)) else p for p in parts)
    return f"{text}\t" if keep_text and (text.endswith("\t") or _is_converted(text)) else text


def _is_converted(text: str) -> bool:
    if len(text) > _LONGEST_CONVERTED or _WHOLE_NUMBER.fullmatch(text):
        return False
    return bool(_CONVERTED.fullmatch(unicodedata.normalize("NFKC", text)))


def _begins_a_formula(text: str) -> bool:
    for letter in text:
        if letter != '"' and unicodedata.category(letter) not in _UNSEEN:
            # Chinese and Japanese versions of Excel take the full-width signs too.
            return unicodedata.normalize("NFKC", letter) in _FORMULA_SIGNS
    return False
