import math
import statistics
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labcal.procedures import builtin_procedure, evaluate, parse_procedure, parse_record
from tests.support import assert_results, example

PROCEDURE = builtin_procedure("fluoride-sampler")
ROOT3 = math.sqrt(3)
TEMPERATURE = {
    "item": "ambient_temperature",
    "resolution": "0.1",
    "indicated": ["20.3"],
    "reference": ["20.0"],
}
FLOW = {
    "item": "flow_error",
    "point": "50",
    "indicated": ["50.0"],
    "reference": ["50.2", "50.3"] * 3,
}
TIMING = {"item": "timing", "reference": ["1200.28"], "study": ["1200.1", "1200.2"]}
THERMOMETER = {"mpe": "0.5 °C"}


def run(measurement, standard, **more):
    data = {"format": 1, "procedure": PROCEDURE.id, "standards": {"s": standard}, **more}
    data["measurements"] = [{"standard": "s", **measurement}]
    return evaluate(PROCEDURE, parse_record(PROCEDURE, data)).as_json()


def lines(measurement, standard):
    return {line["source"]: line for line in run(measurement, standard)["results"][0]["budget"]}


def codes(evaluation, level):
    return [notice["code"] for notice in evaluation["warnings"] if notice["level"] == level]


@pytest.mark.parametrize("name", ["fluoride-annexes", "fluoride-full"])
def test_examples(name):
    evaluation = evaluate(PROCEDURE, parse_record(PROCEDURE, example(name)))
    assert_results(evaluation.as_json()["results"], example(f"{name}.expected")["results"])
    assert [notice.code for notice in evaluation.notices] == ["few_degrees"]  # the timing's


def test_the_budget_of_annex_a():
    """Table A.1: u is 0.1443 and 0.0109 L/min, and c is −0.01982 min/L."""
    budget = lines(
        example("fluoride-annexes")["measurements"][6] | {"standard": "s"}, {"mpe_percent": "0.5"}
    )
    assert [
        (round(b["u"], 4), round(b["sensitivity"], 3), b["distribution"], b["dof"])
        for b in budget.values()
    ] == [
        (0.1443, -1.982, "rectangular", None),
        (0.0109, -1.982, "normal", 5),
    ]


def test_the_format_holds_the_remote_sensing_annex():
    """JJF(冀) 161-2019, Annex C, from a procedure file alone."""
    folder = Path(__file__).parent.parent / "examples"
    procedure = parse_procedure((folder / "remote-sensing-annex-c.toml").read_text("utf-8"))
    record = example("remote-sensing-annex-c")
    del record["variant"]
    results = evaluate(procedure, parse_record(procedure, record)).as_json()["results"]
    expected = example("remote-sensing-annex-c.expected")
    assert_results(results, expected["results"])


def decimals(low, high, places=2):
    return st.decimals(Decimal(low), Decimal(high), places=places).map(str)


@given(st.lists(decimals(45, 55), min_size=6, max_size=6), decimals(45, 55, 1), decimals("0.1", 2))
def test_any_flow_agrees_with_formula_a2(readings, indicated, percent):
    error, repeatability = run(
        FLOW | {"reference": readings, "indicated": [indicated]}, {"mpe_percent": percent}
    )["results"]
    values, q = [*map(float, readings)], float(indicated)
    mean, s = statistics.fmean(values), statistics.stdev(values)
    u = 100 * q / mean**2 * math.hypot(float(percent) / 100 * 50 / ROOT3, s / math.sqrt(6))
    assert (error["value"], error["U"]) == pytest.approx((100 * (q - mean) / mean, 2 * u), abs=1e-9)
    assert repeatability["value"] == pytest.approx(100 * s / mean, abs=1e-9)


@given(
    decimals(15, 35, 1),
    decimals(15, 35),
    st.lists(decimals("19.9", "20.1", 1), min_size=2, max_size=12),
)
def test_any_temperature_agrees_with_annex_d(indicated, reference, study):
    measurement = TEMPERATURE | {"indicated": [indicated], "reference": [reference], "study": study}
    result = run(measurement, THERMOMETER)["results"][0]
    indication = max(statistics.stdev(map(float, study)), 0.1 / 2 / ROOT3)
    assert result["u_c"] == pytest.approx(math.hypot(indication, 0.5 / ROOT3))
    # U is 0.58 to 0.65 °C here, so one place is reported; Decimal rounds half to even.
    assert Decimal(result["reported"]["value"]) == round(Decimal(indicated) - Decimal(reference), 1)


@pytest.mark.parametrize(
    ("measurement", "standard", "u"),
    [
        (TEMPERATURE, {"mpe": "500 mK"}, 0.5 / ROOT3),
        (TEMPERATURE, {"mpe": "±0.9 °F"}, 0.5 / ROOT3),
        (TEMPERATURE, {"mpe": "0.1 K", "mpe_percent": "1"}, 0.3 / ROOT3),
        (TEMPERATURE | {"reference": ["-20"]}, {"mpe": "0.1 K", "mpe_percent": "1"}, 0.3 / ROOT3),
        (TEMPERATURE, {"U": "0.1 ℃", "U_percent": "1 %", "k": 3}, 0.1),
        (TEMPERATURE, {"class": "0.5级", "range": ["273.15 K", "60 °C"]}, 0.3 / ROOT3),
        (FLOW, {"U": "300 mL/min", "k": "2"}, 0.15),
        (FLOW, {"U_percent": "1", "k": "2"}, 0.25),  # of the set point, not of the mean
        (TIMING, {"mpe": "0.5 s/d"}, 0.5 * 1200.28 / 86400 / ROOT3),
    ],
)
def test_the_standard_as_its_certificate_states_it(measurement, standard, u):
    assert lines({"study": ["1", "2"]} | measurement, standard)["standard"]["u"] == pytest.approx(u)


@pytest.mark.parametrize(
    ("more", "source", "u", "dof"),
    [
        ({"study": ["20.0", "20.2", "20.4"], "model_study": ["1", "9"]}, "repeatability", 0.2, 2),
        ({"study": ["20.0"] * 10}, "resolution", 0.05 / ROOT3, None),
        ({"model_study": ["20.0", "20.3", "20.6"]}, "repeatability", 0.3, 2),
        # A stored study never hides a noisy instrument, and s is divided by the root of n.
        (
            {"model_study": ["20.0", "20.1"], "indicated": ["20", "21", "22"]},
            "repeatability",
            1 / ROOT3,
            2,
        ),
        (
            {"model_study": ["16", "20", "24"], "indicated": ["20", "21", "22"]},
            "repeatability",
            4 / ROOT3,
            2,
        ),
        # Read in pairs: the room warmed, and the differences did not move.
        (
            {"indicated": ["20", "21", "22"], "reference": ["19", "20", "21"]},
            "resolution",
            0.05 / ROOT3,
            None,
        ),
    ],
)
def test_where_s_comes_from(more, source, u, dof):
    budget = lines(TEMPERATURE | more, THERMOMETER)
    assert budget.keys() == {source, "standard"}
    assert (budget[source]["u"], budget[source]["dof"]) == (pytest.approx(u), dof)


def test_timing_has_no_resolution_term():
    assert lines(TIMING | {"resolution": "1"}, {"mpe": "0.01 s"}).keys() == {
        "standard",
        "repeatability",
    }


def test_one_reading_and_no_study_give_no_u():
    evaluation = run(TEMPERATURE, THERMOMETER)
    result = evaluation["results"][0]
    assert (result["U"], result["reported"]) == (None, {"value": "0.30", "U": None})
    assert "no repeatability study" in result["message"]["en"]
    assert codes(evaluation, "missing") == ["no_study"]


def test_a_zero_mean_gives_a_message_at_its_results():
    results = run(FLOW | {"reference": ["1", "-1"] * 3}, {"mpe_percent": "0.5"})["results"]
    assert [(r["value"], "mean of zero" in r["message"]["en"]) for r in results] == [
        (None, True)
    ] * 2


def test_a_zero_u_is_an_error_not_a_nan():
    evaluation = run(TIMING | {"reference": ["0"], "study": ["0", "0"]}, {"mpe_percent": "1"})
    assert (evaluation["results"][0]["U"], codes(evaluation, "error")) == (None, ["zero_u"])


@pytest.mark.parametrize(("indicated", "beyond"), [("100.4", False), ("100.4001", True)])
def test_a_limit_is_compared_exactly(indicated, beyond):
    pressure = {"item": "ambient_pressure", "indicated": [indicated], "reference": ["99.9"]}
    assert ("limit" in codes(run(pressure, {"mpe": "1 hPa"}), "warning")) is beyond


def test_few_degrees_of_freedom_are_pointed_out():
    evaluation = run(TEMPERATURE | {"indicated": ["20", "21", "22"]}, {"mpe": "0.001 °C"})
    assert evaluation["results"][0]["nu_eff"] == pytest.approx(2, abs=0.001)
    assert "few_degrees" in codes(evaluation, "warning")


LITRES = ["10 L/min", "60 L/min"]
PRESSURE = {"item": "meter_pressure", "point": "50", "indicated": ["-3.1"], "reference": ["-3.2"]}


@pytest.mark.parametrize(
    ("measurement", "standard", "deviations"),
    [
        (FLOW, {"mpe_percent": "0.66", "range": LITRES}, []),
        (FLOW, {"mpe_percent": "0.67"}, ["standard_accuracy"]),
        (FLOW, {"U_percent": "0.7", "k": "2"}, ["standard_accuracy"]),
        (FLOW, {"mpe_percent": "0.5", "range": ["20 L/min", "60 L/min"]}, ["standard_range"]),
        (
            FLOW,
            {"mpe_percent": "0.5", "range": ["1 L/min", "30 L/min"]},
            ["standard_range", "outside_range"],
        ),
        (PRESSURE, {"class": "0.1", "range": ["-100 kPa", "100 kPa"]}, []),
        (PRESSURE, {"class": "0.25", "range": ["-50 kPa", "50 kPa"]}, ["standard_accuracy"]),
        (TIMING, {"mpe": "0.01 s"}, []),
        (TIMING, {"mpe": "0.5 s/d", "resolution": "10 ms"}, []),
        (TIMING, {"mpe": "1 s/d"}, ["standard_accuracy"]),
        (TIMING, {"mpe": "0.5 s/d", "resolution": "0.1 s"}, ["standard_resolution"]),
        (TIMING | {"indicated": ["600"]}, {"mpe": "0.5 s/d"}, ["prescribed"]),
        (TEMPERATURE, {"mpe": "0.6 K"}, ["standard_accuracy"]),
    ],
)
def test_fitness_of_the_standard(measurement, standard, deviations):
    assert codes(run(measurement, standard), "deviation") == deviations


def test_the_flow_standard_must_cover_the_samplers_own_range():
    evaluation = run(
        FLOW, {"mpe_percent": "0.5", "range": LITRES}, instrument_range=["10 L/min", "130 L/min"]
    )
    assert codes(evaluation, "deviation") == ["standard_range"]


@pytest.mark.parametrize(
    ("readings", "mpe"), [(["16.7"] * 6, 0.1), (["50.2"] * 6, 0.3), (["29", "31"] * 3, 0.3)]
)
def test_the_line_for_the_quantity_and_range_is_used(readings, mpe):
    standard = {
        "lines": [
            {"quantity": "temperature", "range": ["0 °C", "50 °C"], "mpe": "1 °C"},
            {"quantity": "flow", "range": ["5 L/min", "30 L/min"], "mpe": "0.1 L/min"},
            {"quantity": "flow", "range": ["30 L/min", "100 L/min"], "mpe": "0.3 L/min"},
        ]
    }
    measurement = FLOW | {"reference": readings}
    assert lines(measurement, standard)["standard"]["u"] == pytest.approx(mpe / ROOT3)
    assert not {"standard_range", "outside_range"} & set(
        codes(run(measurement, standard), "deviation")
    )


@pytest.mark.parametrize(
    ("conditions", "count"),
    [
        ({"temperature": "35", "humidity": "85", "installation": True}, 0),
        ({"temperature": "35.1", "frequency": "49.4", "installation": False}, 3),
    ],
)
def test_conditions(conditions, count):
    assert (
        codes(run(FLOW, {"mpe_percent": "0.5"}, conditions=conditions), "deviation")
        == ["condition"] * count
    )


def test_a_slip_in_a_stored_study_and_an_implausible_u_are_pointed_out():
    evaluation = run(TEMPERATURE | {"model_study": ["22.1", "221", "22.1", "22.0"]}, THERMOMETER)
    assert codes(evaluation, "warning") == ["slip", "few_degrees", "large_u"]


@pytest.mark.parametrize(("step", "flagged"), [("0.1", False), ("0.2", True), ("10", True)])
def test_a_resolution_that_does_not_fit_the_reading_is_pointed_out(step, flagged):
    evaluation = run(TEMPERATURE | {"resolution": step}, THERMOMETER)
    assert ("step" in codes(evaluation, "warning")) is flagged
