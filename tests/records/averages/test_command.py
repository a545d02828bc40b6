"""`labcal average`. Where no file gives the expected value, it is worked out in the test."""

import json
import math
import statistics
from datetime import datetime, timedelta

import pytest

from labcal.operations.cli import main
from tests.support import FIXTURES, example

JANUARY = FIXTURES / "average-january.csv"
CASE_A = {
    "format": 1,
    "case": "a",
    "random": {"u": "3", "dof": 10},
    "non_random": {"u": "2", "dof": 8},
}


def hourly(values, start=datetime(2025, 1, 1)):
    rows = (
        f"{start + timedelta(hours=hour):%Y-%m-%d %H:%M},{'' if value is None else value}\n"
        for hour, value in enumerate(values)
    )
    return "time,NO2\n" + "".join(rows)


@pytest.fixture
def average(tmp_path, capsys):
    """Gives the JSON result, or the message of a refusal."""

    def run(series, start, end, *more, model=CASE_A):
        if isinstance(series, str):
            (tmp_path / "series.csv").write_text(series, "utf-8")
            series = tmp_path / "series.csv"
        (tmp_path / "model.json").write_text(json.dumps(model))
        arguments = [series, "--from", start, "--to", end, "--uncertainty", tmp_path / "model.json"]
        status = main(["average", *map(str, [*arguments, *more]), "--json"])
        out, err = capsys.readouterr()
        assert status == (0 if out else 2), err
        return json.loads(out) if out else err

    return run


@pytest.mark.parametrize("name", ["annex-a", "case-a", "case-b", "case-c"])
def test_the_worked_examples(average, name):
    found = average(JANUARY, "2000-01-01", "2000-02-01", model=example(f"average-{name}"))
    expected = example(f"average-{name}.expected")
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-12)
    assert found["left_out"] == {"absent": 52}


def test_a_file_of_checks_gives_what_the_model_with_them_gives(average, tmp_path):
    model = example("average-annex-a")
    rows = ["{date};{zero};{slope}".format_map(check) for check in model["random"].pop("checks")]
    checks = tmp_path / "checks.csv"
    checks.write_text("\r\n".join(["date;zero;slope", *rows]).replace(".", ","), "utf-16")
    found = average(JANUARY, "2000-01-01", "2000-02-01", "--checks", checks, model=model)
    assert found["U"] == pytest.approx(example("average-annex-a.expected")["U"], rel=1e-12)


def test_another_probability_takes_t_even_with_many_degrees_of_freedom(average):
    model = example("average-case-a")
    found = average(JANUARY, "2000-01-01", "2000-02-01", "--p", "0.99", model=model)
    assert (found["f_eff"], round(found["k"], 2)) == (30, 2.75)  # ISO 11222, table 1


def test_full_coverage_adds_nothing(average):
    found = average(hourly(range(24)), "2025-01-01", "2025-01-02")
    assert (found["u_S"], found["reported"]["u_S"]["absolute"], found["warnings"]) == (0, "0", [])
    assert found["u"] == pytest.approx(math.sqrt(9 / 24 + 4))


def test_a_mean_of_zero_has_no_relative_form(average):
    found = average(hourly([0.1, 0.2, -0.3] * 8), "2025-01-01", "2025-01-02")
    assert (found["mean"], found["reported"]["U"]["relative"]) == (0, None)


def test_every_month_and_the_year_in_one_step(average):
    values = [None if 744 <= hour < 1416 else hour % 53 + hour // 999 for hour in range(8760)]
    found = average(hourly(values), "2025-01-01", "2026-01-01", "--by-month")
    january, february, march = found["months"][:3]
    assert (len(found["months"]), found["n"], found["n_max"]) == (12, 8760 - 672, 8760)
    assert january["mean"] == pytest.approx(statistics.fmean(values[:744]))
    assert march["s"] == pytest.approx(statistics.stdev(values[1416:2160]))
    assert (february["n"], february["mean"]) == (0, None)


def test_an_excluded_stretch_is_a_gap(average):
    stretch = ("--exclude", "2025-01-01 20:00", "2025-01-02", "A fire next door")
    found = average(hourly([*range(20), 300, 310, 320, 330]), "2025-01-01", "2025-01-02", *stretch)
    assert (found["n"], found["n_max"], found["mean"]) == (20, 24, 9.5)
    assert found["u_S"] == pytest.approx(math.sqrt((1 - 20 / 24) * 35 / 20))
    assert (found["left_out"], found["exclusions"][0]["reason"]) == ({"excluded": 4}, stretch[3])


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [("10:15", "10:50", [10]), ("10:59", "12:01", [10, 11, 12]), ("10:00", "11:00", [10])],
)
def test_every_value_that_a_stretch_touches_is_left_out(average, stamps, start, end, hours):
    series = hourly(range(24), datetime(2025, 1, 1, stamps == "end"))
    stretch = ("--exclude", f"2025-01-01 {start}", f"2025-01-01 {end}", "Span gas")
    found = average(series, "2025-01-01", "2025-01-02", *stretch, "--stamps", stamps, "--by-month")
    mean = statistics.fmean(set(range(24)) - set(hours))
    assert found["mean"] == found["months"][0]["mean"] == pytest.approx(mean)
    assert found["exclusions"][0]["values"] == len(hours)


def test_a_model_that_names_its_unit_is_converted_or_refused(average):
    random = {"u": "3", "relative": "10 %", "bound": "70", "dof": 10}
    model, day = CASE_A | {"unit": "µg/m³", "random": random}, ("2025-01-01", "2025-01-02")
    series = hourly([0.01, 0.07] * 12)
    found = average(series.replace("NO2", "NO2 (mg/m3)"), *day, model=model)
    assert found["u"] == pytest.approx(math.sqrt((9 + 49) / 24 + 4) / 1000)
    assert "cannot be converted" in average(series.replace("NO2", "NO2 (ppb)"), *day, model=model)
    assert "the file names no unit" in average(series, *day, model=model)


@pytest.mark.parametrize(
    ("is_missing", "warnings"),
    [
        (lambda hour: hour % 23 == 0, {}),
        (lambda hour: hour % 24 in (2, 3), {"hours": {"hours": [2, 3]}}),
        (lambda hour: hour // 24 % 7 == 4, {"weekdays": {"days": [6]}}),  # 5 January is a Sunday
        (lambda hour: 48 <= hour < 144, {"long_gap": {"from": "2025-01-03", "to": "2025-01-07"}}),
    ],
)
def test_gaps_that_are_not_random_are_named(average, is_missing, warnings):
    values = [None if is_missing(hour) else hour % 17 for hour in range(744)]
    found = average(hourly(values), "2025-01-01", "2025-02-01")
    assert {each["code"]: each["facts"] for each in found["warnings"]} == warnings


def intervals(*spans, **more):
    listed = [{"from": f"2000-{a}", "to": f"2000-{b}", "u": "3", "dof": 9} | more for a, b in spans]
    return {"format": 1, "case": "c", "intervals": listed}


@pytest.mark.parametrize(
    ("start", "end", "model", "message"),
    [
        ("2000-02-01", "2000-02-01", CASE_A, "is empty"),
        ("2001-01-01", "2001-02-01", CASE_A, "has no rows in the period"),
        ("2000-01-01", "2000-01-01 01:00", CASE_A, "has one value"),
        ("January", "2000-02-01", CASE_A, "--from: “January” is not a date"),
        ("2000-01-01", "2000-02-01", intervals(("01-01", "01-20")), "must tile the period"),
        (
            *("2000-01-01", "2000-02-01"),
            intervals(("01-01", "01-10"), ("01-12", "02-01")),
            "No interval covers 2000-01-10 – 2000-01-12",
        ),
        ("2000-01-01", "2000-02-01", intervals(("01-01", "01-14"), ("01-12", "02-01")), "overlap"),
        (
            *("2000-01-01", "2000-02-01"),
            intervals(("01-01", "01-12"), ("01-12", "02-01"), standards=["Gas 7"]),
            "rest on the standard “Gas 7”",
        ),
        (
            *("2000-01-01", "2000-02-01"),
            CASE_A | {"random": {"relative": "4", "dof": 9}},
            "Write 0.04, or 4 %",
        ),
        (
            *("2000-01-01", "2000-02-01"),
            CASE_A | {"random": {"relative": "4 %", "dof": 9, "bound": "50"}},
            "above the model's bound of 50",
        ),
    ],
)
def test_each_kind_of_bad_input_has_its_message(average, start, end, model, message):
    assert message in average(JANUARY, start, end, model=model)
