"""Codes, words, flags, limits, units and decimal marks."""

import pytest

from labcal.compute.text import InputError
from tests.files.readers.support import HOUR, START, averaged, hourly, load, question, window


def test_each_cause_is_counted():
    file = hourly(1, "", "NA", -999, "4#", "<0.5", 2) + "\n2024-03-12 00:00,1\n2024-03-12 06:00,3"
    options = {"censored": "drop", "duplicates": "first"}

    assert window(file, **options).left_out == dict.fromkeys(
        ("empty", "word", "code", "flagged", "censored", "repeated", "conflicting"), 1
    )
    facts = load(file, **options).facts
    assert (facts["missing"], facts["flags"]) == (["NA", "-999"], ["#"])


def test_small_negative_values_stay():
    assert averaged(hourly(3, -1, -0.4, 12, -9, 0)) == [3, -1, -0.4, 12, -9, 0]


def test_a_signed_quantity_keeps_its_negative_values():
    assert averaged(hourly(*range(-30, 5))) == list(range(-30, 5))


@pytest.mark.parametrize(
    ("real", "code"),
    [(800, 999), (-150, -200), (20, -500), (0.002, -1), (3, 99.9), (7000, 9999), (20, 1000000)],
)
def test_a_code_that_could_be_real_is_asked_about(real, code):
    file = hourly(real, code, real)

    asked = question(file)
    assert (asked.option, asked.choices) == ("missing", (str(code),))
    assert str(asked).startswith("Row 3:")
    assert averaged(file, missing=asked.choices) == [real, real]
    assert averaged(file, keep=asked.choices) == [real, code, real]


def test_keep_overrides_a_code():
    assert averaged(hourly(5, 9999), keep=("9999",)) == [5, 9999]


def test_ninety_nine_is_an_ordinary_value():
    assert averaged(hourly(60, 99, 99.9)) == [60, 99, 99.9]


@pytest.mark.parametrize("word", ["broken", "1.2.3", "12 13", "5-7", "inf", "1e999", "10²"])
def test_an_unknown_word_is_asked_about(word):
    file = hourly(1.5, word, 2)

    assert str(question(file)).startswith("Row 3:")
    assert averaged(file, missing=(word,)) == [1.5, 2]


@pytest.mark.parametrize("cell", ["<0.5", "broken", "-500"])
def test_a_doubt_outside_the_period_stops_nothing(cell):
    assert averaged(hourly(1, 2, cell), end=START + 2 * HOUR) == [1, 2]


@pytest.mark.parametrize("cell", ["<0.5", "< 0.5", "＜0.5", "0.5L"])
@pytest.mark.parametrize(
    ("rule", "value"), [("limit", [0.5]), ("half", [0.25]), ("zero", [0]), ("drop", [])]
)
def test_a_value_under_a_limit_needs_a_rule(cell, rule, value):
    file = hourly(1, cell)

    asked = question(file)
    assert asked.option == "censored"
    assert "Row 3" in str(asked) and "--censored" in str(asked)
    assert averaged(file, censored=rule) == [1, *value]


@pytest.mark.parametrize(
    ("cell", "choices"), [(">500", ("limit", "drop")), ("ND", ("zero", "drop"))]
)
def test_half_is_no_rule_for_some_limits(cell, choices):
    assert question(hourly(1, cell), censored="half").choices == choices


@pytest.mark.parametrize(
    ("rule", "value"), [("first", [2]), ("last", [4]), ("mean", [3]), ("drop", [])]
)
def test_two_values_at_one_stamp_need_a_rule(rule, value):
    file = hourly(1, 2) + "\n2024-03-12 01:00,4"

    asked = question(file)
    assert asked.option == "duplicates"
    assert "Rows 3 and 4" in str(asked)
    assert averaged(file, duplicates=rule) == [1, *value]
    assert averaged(file, end=START + HOUR) == [1]


def test_a_value_fills_a_gap_at_the_same_stamp():
    result = window(hourly(1, 2) + "\n2024-03-12 01:00,NA")

    assert (result.values[1], result.rows[1], result.left_out) == (2, 3, {"word": 1})


@pytest.mark.parametrize(
    ("name", "good", "other"),
    [
        ("QC Name", "Valid", "Invalid"),
        ("Status", "V ugm-3", "I ugm-3"),
        ("NO2_flag", "", "CAL"),
        ("Validity", "1", "-1"),
        ("valid", "1", "0"),
        ("状态", "正常", "校准"),
        ("note", "", "calibration"),
    ],
)
def test_a_flag_beside_a_value_takes_it_out(name, good, other):
    result = window(hourly(f"1,{good}", f"50,{other}", f"2,{good}", header=f"time,NO2,{name}"))

    assert (result.values[[0, 2]].tolist(), result.left_out) == ([1, 2], {"flagged": 1})


def test_an_unknown_flag_is_asked_about_and_never_taken_for_a_value():
    file = hourly(*["0,1"] * 9, "50,0", header="time,NO2,flag")

    asked = question(file)
    assert (asked.option, asked.choices) == ("missing", ("flag=0",))
    assert averaged(file, missing=asked.choices) == [0] * 9
    assert (
        averaged(file, keep=asked.choices) == averaged(file, flag_column="none") == [0] * 9 + [50]
    )


def test_each_pollutant_has_its_own_flags():
    file = hourly("1,V,5,I", "2,I,6,V", header="time,NO,Status,NO2,Status")

    assert (averaged(file, column="NO"), averaged(file, column="NO2")) == ([1], [6])


def test_another_pollutants_flags_do_not_apply():
    file = hourly("1,5,V", "2,6,I", header="time,NO,NO2,NO2 flag")

    assert (averaged(file, column="NO"), averaged(file, column="NO2")) == ([1, 2], [5])


def test_a_lone_column_of_flags_is_judged_by_its_place():
    between = hourly("1,V,5", "2,I,6", header="time,NO,Status,NO2")
    last = hourly("1,5,Run", "2,6,Span", header="time,NO,NO2,Phase")

    assert (averaged(between, column="NO"), averaged(between, column="NO2")) == ([1], [5, 6])
    assert (averaged(last, column="NO"), averaged(last, column="NO2")) == ([1], [5])


def test_two_flag_columns_are_a_question():
    file = hourly("1,V,V", "2,I,V", header="time,NO2,QC,Status")

    assert question(file).choices == ("QC", "Status", "none")
    assert averaged(file, flag_column="QC") == [1]


def test_a_glued_flag_can_be_kept():
    assert averaged(hourly(1, "2E", 3), keep=("E",)) == [1, 2, 3]


def test_a_mark_on_most_values_is_asked_about():
    assert question(hourly("1N", "2N", "3M")).choices == ("N",)
    assert averaged(hourly("1N", "2N", "3M"), keep=("N",)) == [1, 2]


@pytest.mark.parametrize(
    "file",
    [
        hourly("20,ug/m3", "0.03,mg/m3", header="time,NO2,unit"),
        hourly("20,V ugm-3", "0.03,V mgm-3", header="time,NO2,Status"),
        hourly("20 µg/m³", "0.03 mg/m³"),
        hourly("20", "0.03 mg/m³", header="time,NO2 (μg/m3)"),
    ],
)
def test_mixed_units_need_one_to_convert_to(file):
    asked = question(file)
    assert (asked.option, asked.choices) == ("unit", ("µg/m³", "mg/m³"))
    assert str(asked).startswith("Row 3:")
    assert averaged(file, unit="ug/m3") == [20, 30]
    assert window(file, end=START + HOUR).unit == "µg/m³"


def test_a_fraction_is_never_converted_to_a_mass():
    file = hourly("20,ppb", "21,ppb", "38,µg/m³", header="time,NO2,unit")

    assert "cannot convert" in str(question(file))
    assert "Row 4" in str(question(file, unit="ppb"))
    assert averaged(file, where=("unit=ppb",)) == [20, 21]


@pytest.mark.parametrize(("mark", "other"), [(",", "point"), (".", "comma")])
def test_a_mark_that_may_be_for_thousands_is_asked_about(mark, other):
    file = hourly(987, f"1{mark}234", header="time;CO", join=";")

    assert question(file).option == "decimal"
    assert averaged(file, decimal=other) == [987, 1234]
    assert averaged(file, decimal=({"point", "comma"} - {other}).pop()) == [987, 1.234]


@pytest.mark.parametrize(
    "cells",
    [("987,5", "1.234,5"), ("987.5", "1,234.5"), ("987,5", "1 234,5"), ("987.5", "1'234.5")],
)
def test_thousands_are_read_where_the_file_shows_the_marks(cells):
    assert averaged(hourly(*cells, header="time;CO", join=";")) == [987.5, 1234.5]


def test_a_decimal_comma_that_splits_a_value_is_refused():
    with pytest.raises(InputError, match=r"Row 3: .*decimal comma"):
        window(hourly(12, "12,5", "13,25"))
