from datetime import date

import pytest

from labcal.compute.text import InputError
from labcal.files.readers.checks import read_checks
from labcal.files.readers.mapping import TableMapping
from tests.files.readers.support import xlsx

SLOPES = [
    {"date": "2000-01-13", "zero": "-0.5", "slope": "1.002"},
    {"date": "2000-01-14", "zero": "1", "slope": "0.98"},
]
ROWS = "2000-01-13,-0.5,1.002\n2000-01-14,1,0.98\n"


@pytest.mark.parametrize(
    "content",
    [
        ("date,zero,slope\n" + ROWS).encode(),
        ROWS.encode(),
        ("Daily checks\n\nDate,Zero response,Slope\n,ppb,\n" + ROWS + "Mean,0.25,0.991\n").encode(),
        ("日期,零点,斜率\n" + ROWS).encode("gbk"),
        "Дата;Наклон;Нуль\n13.01.2000;1,002;-0,5\n14.01.2000;0,98;1\n".encode("cp1251"),
        xlsx(Checks=[(date(2000, 1, 13), -0.5, 1.002), (date(2000, 1, 14), 1, 0.98)]),
        b"date,zero,slope\n36538,-0.5,1.002\n36539,1,0.98\n",
    ],
    ids=["English", "no header", "titles", "Chinese", "Russian", "xlsx", "serial numbers"],
)
def test_checks_are_read_however_they_are_saved(content):
    assert read_checks(content) == SLOPES


@pytest.mark.parametrize(
    "header", ["", "day,zero,span gas,span response\n", "序号,零点示值,标气浓度,跨度示值\n"]
)
def test_a_span_and_its_response_stand_for_a_slope(header):
    assert read_checks(f"{header}1,0.5,400,398\n2,0,400,4.01e2\n".encode()) == [
        {"zero": "0.5", "span": "400", "response": "398"},
        {"zero": "0", "span": "400", "response": "401"},
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,zero,slope\n" + ROWS.replace("0.98", "high"), "Row 3: “high” is not a number"),
        ("date,zero,slope\n" + ROWS.replace("-0.5", ""), "Row 2: A value is missing"),
        (ROWS.replace("-0.5", "?"), "Row 1: .* is not a number"),
        ("date,zero,slope\n" + ROWS.replace("-14", "-41"), "Row 3: .* is not a date"),
        ("date,zero,slope\n" + ROWS.replace("0.98", "0,98"), "Row 3: There are more cells"),
        ("date,zero,slope\n" + ROWS.replace("-0.5", "-999"), "Row 2: .* code"),
        ("date,a,b\n" + ROWS, "Row 1: A file of checks has"),
        ("date,zero,slope\n", "A file of checks has"),
    ],
)
def test_a_bad_check_is_refused_by_its_row(text, message):
    with pytest.raises(InputError, match=message):
        read_checks(text.encode())


def test_a_mapping_names_the_columns_and_answers_the_questions():
    file = b"Pvm;Kulma;Nolla\n01/02/2000;1,002;-0,5\n02/02/2000;?;1\n"
    columns = {"Nolla": "zero", "Kulma": "slope"}

    def read(**options):
        return read_checks(file, TableMapping(columns=columns, options=options))

    with pytest.raises(InputError, match=r"Row 2: .*“date_order”"):
        read()
    with pytest.raises(InputError, match=r"Row 3: .*“bad_rows”"):
        read(date_order="dmy")
    assert read(date_order="dmy", bad_rows="drop") == [
        {"date": "2000-02-01", "zero": "-0.5", "slope": "1.002"}
    ]
