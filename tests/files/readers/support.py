"""One small series, and the means to save it and read it back."""

import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
import xlwt

from labcal.files.readers.mapping import QuestionError, mapping_from
from labcal.files.readers.series import load_series

at = datetime.fromisoformat
HOUR = timedelta(hours=1)
START, END = at("2024-03-12"), at("2024-03-15")
TIMES = [START + i * HOUR for i in range(72)]
VALUES = [None if i % 17 == 5 else (i * 37 % 101 - 2) / 4 for i in range(72)]


def text(value, gap="", mark="."):
    return gap if value is None else f"{value:g}".replace(".", mark)


def lines(line, header="time,NO2", *, gap="", mark=".", end="\n"):
    """The series as text. In `line`, t starts an hour, e ends it, and v is its value."""
    rows = [
        line.format(t=t, e=t + HOUR, v=text(v, gap, mark), n=n, h=t.hour + 1)
        for n, (t, v) in enumerate(zip(TIMES, VALUES, strict=True), 1)
    ]
    return end.join([header, *rows] if header else rows) + end


def days(line, header, cell="{v}", *, gap="", join=","):
    """The series with a day on each row."""
    rows = [header] if header else []
    for first in range(0, 72, 24):
        day = VALUES[first : first + 24]
        cells = join.join(cell.format(v=text(v, gap), ok=int(v is not None)) for v in day)
        rows.append(line.format(t=TIMES[first], cells=cells))
    return "\n".join(rows) + "\n"


def hourly(*cells, header="time,NO2", join=","):
    """A file with these cells, an hour apart from START. The first is in row 2."""
    rows = [f"{START + i * HOUR:%Y-%m-%d %H:%M}{join}{cell}" for i, cell in enumerate(cells)]
    return "\n".join([header, *rows])


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    forms = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", time: "hh:mm"}
    styles = {kind: xlwt.easyxf(num_format_str=form) for kind, form in forms.items()}
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, styles.get(type(cell), xlwt.Style.default_style))
    book.save(file := io.BytesIO())
    return file.getvalue()


def load(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return load_series(content, mapping_from(options))


def window(content, start=START, end=END, **options):
    return load(content, **options).within(start, end)


def values(content, start=START, end=END, **options):
    return [None if v != v else v for v in window(content, start, end, **options).values.tolist()]


def averaged(content, start=START, end=END, **options):
    return [v for v in values(content, start, end, **options) if v is not None]


def question(content, start=START, end=END, **options):
    with pytest.raises(QuestionError) as raised:
        window(content, start, end, **options)
    assert raised.value.text.zh != raised.value.text.en
    return raised.value
