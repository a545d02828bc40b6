"""Writes rows as an xlsx workbook, with one row in memory at a time."""

import math
import re
import tempfile
import unicodedata
from collections.abc import Collection, Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import IO, Any

from django.utils import timezone

_TEXT = "@"
_NARROWEST, _WIDEST = 10, 60
_FILTER_BUTTON = 3  # in characters
_EXCEL_DIGITS = 15
_FIRST_DAY = date(1900, 3, 1)  # Excel counts a 29 February 1900, and nothing before that year
_NOT_IN_A_TITLE = re.compile(r"[\[\]:*?/\\\x00-\x1f]")
_NOT_IN_XML = re.compile("[\0\ud800-\udfff]")


def write_xlsx(
    file: IO[bytes],
    rows: Iterable[Iterable[object]],
    *,
    title: str = "",
    text_columns: Collection[int] = (),
) -> None:
    """The first row is the header. A cell has the type of its value, so text is never converted.

    `text_columns`, counted from 0, are formatted as text all the way down, for a template in which
    someone will type 00731.
    """
    import xlsxwriter  # most processes never need it

    with tempfile.TemporaryDirectory() as folder:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder})
        with book:
            sheet = _Sheet(book, title)
            for row in rows:
                sheet.add(row)
            sheet.finish(text_columns)


class _Sheet:
    def __init__(self, book: Any, title: str) -> None:
        name = _NOT_IN_A_TITLE.sub(" ", title)[:31].strip("' ")
        self._sheet = book.add_worksheet(name if name and name.lower() != "history" else None)
        self._format = cache(lambda pattern: book.add_format({"num_format": pattern}))
        self._heading = book.add_format({"num_format": _TEXT, "bold": True, "bg_color": "#DFE7F1"})
        self._widths: dict[int, int] = {}
        self._row = 0

    def add(self, values: Iterable[object]) -> None:
        for column, value in enumerate(values):
            if value is not None and value != "":
                width = self._write(column, value) + (0 if self._row else _FILTER_BUTTON)
                self._widths[column] = max(width, self._widths.get(column, 0))
        self._row += 1

    def _write(self, column: int, value: object) -> int:
        """Gives the width that the cell needs."""
        at = (self._row, column)
        if isinstance(value, datetime):
            moment = timezone.make_naive(value) if timezone.is_aware(value) else value
            self._sheet.write_datetime(*at, moment, self._format("yyyy-mm-dd hh:mm:ss"))
            return 19
        if isinstance(value, date) and value >= _FIRST_DAY:
            self._sheet.write_datetime(*at, value, self._format("yyyy-mm-dd"))
            return 10
        if isinstance(value, int | float | Decimal) and (pattern := _pattern(value)):
            self._sheet.write_number(*at, float(value), self._format(pattern))
            return len(str(value))
        text = _NOT_IN_XML.sub("\ufffd", str(value))
        style = self._format(_TEXT) if self._row else self._heading
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter takes such a string for its own markup, and would not escape it.
            self._sheet.write_rich_string(*at, text[0], text[1], text[2:], style)
        else:
            self._sheet.write_string(*at, text, style)
        return _width(text[:_WIDEST])

    def finish(self, text_columns: Collection[int]) -> None:
        for column in {*self._widths, *text_columns}:
            width = min(max(self._widths.get(column, 0) + 2, _NARROWEST), _WIDEST)
            style = self._format(_TEXT) if column in text_columns else None
            self._sheet.set_column(column, column, width, style)
        self._sheet.freeze_panes(1, 0)
        self._sheet.repeat_rows(0)
        if self._widths:
            self._sheet.autofilter(0, 0, self._row - 1, max(self._widths))
            # Or Excel marks every serial number, and offers to convert it.
            self._sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _pattern(number: float | Decimal) -> str | None:
    """A reported 0.10 keeps its last zero. None: Excel cannot hold the number."""
    if isinstance(number, bool) or not math.isfinite(number):
        return None
    if isinstance(number, float):
        return "General"
    _sign, digits, exponent = Decimal(number).as_tuple()
    places = max(-int(exponent), 0)
    if len(digits) > _EXCEL_DIGITS or places > 30:
        return None
    return f"0.{'0' * places}" if places else "0"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(letter) in "WFA" else 1 for letter in text)
