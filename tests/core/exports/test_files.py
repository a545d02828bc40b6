import csv
import io
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from labcal.core.pages.spreadsheets import as_exported, csv_lines, xlsx_bytes
from tests.core.exports.reading import sheet_of

CONVERTED = ["00731", "2E05", "1e-3", "1-2", "3/5", "MAR1", "1.10", "123456789012", "5%", "12:30"]
TEXTS = [*CONVERTED, "=1+1", "+86 10", "@a", "'=1", "<r>&</r>", "http://a.example", "{=1}", " a "]


def csv_cell(text):
    content = b"".join(csv_lines([[text, ""]], keep_text=True)).decode("utf-8-sig")
    return next(csv.reader(io.StringIO(content, newline="")))[0]


def test_text_in_a_workbook_stays_text_for_two_readers():
    content = xlsx_bytes([["a"], *([text] for text in TEXTS)])
    cells = [row[0] for row in sheet_of(content).iter_rows(min_row=2)]
    assert [(each.value, each.data_type) for each in cells] == [(text, "s") for text in TEXTS]
    other = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
    assert [row[0] for row in other.to_python()[1:]] == TEXTS


def test_dates_and_numbers_are_real_and_a_reported_value_keeps_its_places():
    row = [date(2026, 3, 5), datetime(2026, 3, 5, 16, tzinfo=UTC), Decimal("-0.10"), 7]
    row += [Decimal("0.1234567890123456"), date(1899, 1, 1), "a\0\ud800"]
    with timezone.override("Asia/Shanghai"):
        cells = sheet_of(xlsx_bytes([["a"], row]))[2]
    assert [(each.value, each.number_format) for each in cells] == [
        (datetime(2026, 3, 5), "yyyy-mm-dd"),
        (datetime(2026, 3, 6), "yyyy-mm-dd hh:mm:ss"),
        (-0.1, "0.00"),
        (7, "0"),
        ("0.1234567890123456", "@"),
        ("1899-01-01", "@"),
        ("a\ufffd\ufffd", "@"),
    ]


def test_a_sheet_fits_chinese_freezes_its_header_and_can_keep_a_column_as_text():
    sheet = sheet_of(xlsx_bytes([["a", "b"], ["测" * 12, "x" * 12]], title="a/b", text_columns=[1]))
    first, second = (sheet.column_dimensions[name] for name in "AB")
    assert (sheet.title, sheet.freeze_panes) == ("a b", "A2")
    assert first.width > 24 > second.width > 12
    assert (first.number_format, second.number_format) == ("General", "@")


@pytest.mark.parametrize("text", CONVERTED)
def test_what_excel_would_convert_gets_a_tab(text):
    assert csv_cell(text) == f"{text}\t"


@pytest.mark.parametrize("text", ["731", "A001", "E05", "JZ2026-00001", "12A", "采样器", ""])
def test_other_text_is_left_alone(text):
    assert csv_cell(text) == text


@given(st.text("'=+-@;\t\r\n\" 0E＝a,", max_size=8))
def test_every_text_comes_back_from_a_csv_file(text):
    assert as_exported(csv_cell(text)) == text
