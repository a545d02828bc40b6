import csv
import io
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from labcal.core.pages.spreadsheets import csv_lines


def read(rows, delimiter=","):
    text = b"".join(csv_lines(rows)).decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def test_the_mark_comes_first_and_then_a_line_for_each_row():
    lines = list(csv_lines([["证书", 'a "b", c'], [None, 2]]))
    assert lines == [b"\xef\xbb\xbf", '证书,"a ""b"", c"\r\n'.encode(), b",2\r\n"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\uff1d1", "\u200b=1"])
def test_a_formula_stays_text(text):
    assert read([[text]]) == [[f"'{text}"]]


def test_numbers_keep_their_sign_and_moments_are_local():
    with timezone.override("Asia/Shanghai"):
        row = [-1, Decimal("-0.10"), date(2026, 1, 2), datetime(2026, 1, 1, 20, tzinfo=UTC), "a-b"]
        assert read([row]) == [["-1", "-0.10", "2026-01-02", "2026-01-02 04:00:00", "a-b"]]


@given(
    st.lists(st.text('=+-@;,"\t\r\n a', max_size=6), min_size=2, max_size=3),
    st.sampled_from(",;\t"),
)
def test_no_cell_is_a_formula_whatever_the_list_separator(row, delimiter):
    cells = [cell for line in read([row], delimiter) for cell in line]
    assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]
    assert [cell.replace("'", "") for cell in read([row])[0]] == row
