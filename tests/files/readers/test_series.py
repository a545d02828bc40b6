"""Choosing a series in a table, and what is said of how it was read."""

import pytest

from labcal.compute.text import InputError
from labcal.files.timeseries.worker import answer
from tests.files.readers.support import (
    END,
    START,
    TIMES,
    VALUES,
    averaged,
    days,
    hourly,
    lines,
    load,
    question,
    values,
    window,
    xlsx,
)

LONG = lines("7,no,1,{t:%FT%T}\n7,no2,{v},{t:%FT%T}", "location_id,parameter,value,datetime")


def answered(content, progress=float, **options):
    job = {"options": options, "period": None, "last_period": None, "model": None}
    return answer(job, content, progress)


def test_the_facts_say_how_the_file_was_read():
    rows = lines("{t:%d.%m.%Y};{h}:00;{v};V ugm-3", "Date;Time;NO2;Status", gap="No data", mark=",")
    series = load("Station 4\n\n" + rows + "\nEnd\n")

    assert series.facts == {
        "format": "csv",
        "encoding": "utf-8",
        "delimiter": ";",
        "decimal": "comma",
        "sheet": None,
        "header_row": 3,
        "layout": "rows",
        "time_columns": ["Date", "Time"],
        "date_order": "dmy",
        "stamps": "end",
        "interval_seconds": 3600,
        "timezone": None,
        "column": "NO2",
        "where": [],
        "flag_column": "Status",
        "unit": "µg/m³",
        "duplicates": None,
        "censored": None,
        "missing": ["No data"],
        "flags": [],
        "marks": [],
        "columns_left_out": [],
        "further_headers": [],
        **dict.fromkeys(
            ("stamp_zone", "date_cells", "uneven_rows", "bad_stamps", "table", "scale")
        ),
        "rows": 72,
        "other_rows": 0,
        "skipped_rows": 4,
        "assumed": [],
    }
    assert series.span == (START, END)
    assert series.preview(6)[5] == {
        "row": 9,
        "stamp": "12.03.2024 6:00",
        "start": "2024-03-12T05:00:00",
        "text": "No data",
        "value": None,
        "cause": "word",
    }


def test_several_columns_of_values_are_a_question():
    file = hourly("1,2,NNW", "3,4,N", header="time,NO,NO₂ (µg/m³),wind")

    assert question(file).choices == ("NO", "NO₂ (µg/m³)")
    assert question(file, column="O3").choices == ("NO", "NO₂ (µg/m³)")
    assert averaged(file, column="no2") == averaged(file, column="3") == [2, 4]


def test_an_empty_pollutant_does_not_give_way_to_another_column():
    assert question(hourly("-,21", "-,22", header="time,NO2,temperature")).option == "column"


def test_several_pollutants_in_one_column_are_a_question():
    asked = question(LONG)
    assert (asked.option, asked.choices) == ("where", ("parameter=no", "parameter=no2"))
    assert question(LONG, where=("parameter=o3",)).choices == asked.choices
    assert "--where parameter=no2" in str(question(LONG, column="no2", where=("parameter=no2",)))
    assert values(LONG, where=("parameter=NO2",)) == VALUES
    assert load(LONG, where=("parameter=no2",)).facts["other_rows"] == 72


def test_stations_that_share_no_stamp_are_still_a_question():
    file = hourly("A,1", "A,2", "B,3", "B,4", header="time,station,NO2")

    assert question(file).choices == ("station=A", "station=B")


def test_pollutants_with_a_day_on_each_row():
    header = "測站  ,日期,測項," + ",".join(map(str, range(24))) + "\n" + "----," * 26 + "----"
    line = "甲 ,{t:%Y/%m/%d} 00:00,NO2 ,{cells}\n甲 ,{t:%Y/%m/%d} 00:00,CO ," + "1," * 23 + "1"
    file = days(line, header, gap="475.4*").encode("big5")

    assert question(file).choices == ("測項=NO2", "測項=CO")
    assert values(file, where=("測項=NO2",)) == VALUES


def test_a_header_that_changes_is_refused():
    file = hourly("1,2", "3,4", header="time,NO,NO2") + "\ntime,NO2,NO\n2024-03-12 02:00,6,5"

    with pytest.raises(InputError, match="Row 4: Another table begins"):
        window(file, column="NO2")
    assert averaged(file, column="NO2", table="1") == [2, 4]
    assert averaged(file, column="NO2", table="2", interval="1h") == [6]


@pytest.mark.parametrize(
    "file",
    [
        lines("{n}\t{t}\t7\t{v}", "date\tNO\tNO2"),
        lines("{t} 7 {v}", "time NO NO2", gap="NA"),
        lines("{t},7,{v}", "Date,Station A,Station A\n,NO,NO2\n,ppb,ppb"),
    ],
    ids=["row numbers without a name", "a stamp split by its space", "two header rows"],
)
def test_a_name_finds_its_own_column(file):
    assert values(file, column="NO2") == VALUES


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (hourly("1;2", "1;1;2", "1;2", header="time;NO;NO2", join=";"), "more cells"),
        (hourly("1 2", "2", "1 2", header="date time NO NO2", join=" "), "fewer cells"),
    ],
)
def test_a_row_that_is_out_of_line_is_refused(file, message):
    with pytest.raises(InputError, match=f"Row 3: .*{message}"):
        window(file, column="NO")


def test_several_sheets_are_a_question_and_have_an_outline():
    file = xlsx(**{name: [("time", name), *((t, 1) for t in TIMES)] for name in ("NO", "NO2")})

    assert question(file).choices == question(file, sheet="O3").choices == ("NO", "NO2")
    assert load(file, sheet="no2").facts["column"] == "NO2"
    found = answered(file)["outline"]
    assert (found["names"], found["sheets"]) == (["time", "NO"], ["NO", "NO2"])
    assert found["rows"][:2] == [(1, ["time", "NO"]), (2, ["2024-03-12", "1"])]


def test_a_table_without_dates_is_refused_and_has_an_outline():
    with pytest.raises(InputError, match="No column of dates"):
        load("a,b\n1,2\n")
    assert answered(b"a,b\n1,2\n")["outline"]["rows"] == [(1, ["a", "b"]), (2, ["1", "2"])]


@pytest.mark.parametrize(
    "option",
    [
        *("column", "time_column", "stamps", "interval", "timezone", "date_order", "encoding"),
        *("decimal", "duplicates", "censored", "flag_column"),
    ],
)
def test_a_bad_option_is_named(option):
    asked = question(hourly(1, 2), **{option: "what"})

    assert asked.option == option
    assert "--" + option.replace("_", "-") in str(asked)


def test_the_encoding_can_be_given():
    file = hourly(1, 2, header="time,ΝΟ2 ώρα").encode("cp1253")

    assert load(file, encoding="cp1253").facts["column"] == "ΝΟ2 ώρα"
    assert question(file, encoding="utf-8").option == "encoding"


def test_progress_rises_until_the_file_is_read():
    shares = []
    answered(LONG.encode(), shares.append, where=["parameter=no"])

    assert shares == sorted(shares) and shares[-1] == 0.9


@pytest.mark.parametrize(
    ("header", "whole", "short"),
    [
        ("time,NO,NO2,O3", "1,2,", "2,3"),
        ("time,NO,NO2,O3,remark", "1,2,3,", "2,3,"),
        ("time,NO,NO2,O3", '"1","2",""', '"2","3"'),
    ],
)
def test_a_row_that_lacks_a_middle_cell_is_refused(header, whole, short):
    with pytest.raises(InputError, match=r"Row 3: .*fewer cells"):
        window(hourly(whole, short, whole, whole, header=header), column="NO2")


@pytest.mark.parametrize(
    "rows", [("1,2,9", "1,3", "1,4,9", "1,5,9"), ("1,2,", "1,3", "1,4", "1,5,9")]
)
def test_rows_may_leave_out_the_empty_cells_at_their_end(rows):
    file = hourly(*rows, header="time,NO,NO2,O3")

    assert question(file, column="NO2").option == "uneven_rows"
    assert averaged(file, column="NO2", uneven_rows="keep") == [2, 3, 4, 5]


def test_rows_may_stop_before_a_column_of_remarks():
    content = hourly("1,2", "1,3,door open", "1,4", header="time,NO,NO2,remark")
    assert averaged(content, column="NO2") == [2, 3, 4]
