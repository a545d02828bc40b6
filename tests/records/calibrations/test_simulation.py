import re
from fractions import Fraction
from html import unescape

import pytest
from pytest import approx

from labcal.compute.budget import Component, Model
from labcal.compute.formula import Formula
from labcal.compute.monte_carlo import simulate
from labcal.compute.text import BLANK
from labcal.procedures import evaluate, parse_procedure, parse_record
from labcal.procedures.evaluation.cross_check import cross_check, figure_rows
from labcal.procedures.tables.figures import result_id
from labcal.records.calibrations import simulation
from labcal.records.calibrations.simulation import chart

SCALE = """
format = 1
id = "scale"
version = 1
title = { en = "Scale", zh = "秤" }
designation = "An example"
instrument = { en = "Scale", zh = "秤" }
coverage_probability = 0.99
quantities.mass = { label = { en = "Mass", zh = "质量" }, unit = "g" }
standards.weights = { label = { en = "Weights", zh = "砝码" }, clause = "1", quantity = "mass" }

[[items]]
id = "error"
label = { en = "Error", zh = "误差" }
clause = "2"
unit = "g"
chosen_points = { most = 5 }
point_unit = "g"
standard = "weights"
readings.indicated = { label = { en = "Indication", zh = "示值" }, count = 3 }
readings.reference = { label = { en = "Load", zh = "载荷" } }
results.error = { label = { en = "Error", zh = "误差" }, formula = "I - L" }

[items.inputs.I]
label = { en = "Indication", zh = "示值" }
value = "mean(indicated)"
uncertainty = [{ kind = "repeatability", readings = "indicated" }]

[items.inputs.L]
label = { en = "Load", zh = "载荷" }
value = "mean(reference)"
uncertainty = [{ kind = "standard" }]

[record]
title = { en = "Record", zh = "记录" }
[[record.tables]]
[[record.tables.rows]]
item = "error"
cells = [{ show = "point" }, { readings = "reference" }, { readings = "indicated" }]

[results_page]
title = { en = "Results", zh = "结果" }
[[results_page.tables]]
[[results_page.tables.rows]]
item = "error"
cells = [{ show = "point" }, { result = "error" }, { uncertainty = "error" }]
"""


@pytest.fixture
def ask(bench):
    def ask(record, item="flow_error", point="50", **query):
        query = {"result": result_id({"item": item, "point": point})} | query
        response = bench.client("reviewer").get(f"/calibrations/{record.pk}/monte-carlo/", query)
        text = re.sub(r"<[^>]*>", " ", response.content.decode().partition("<main")[2])
        return response.status_code, " ".join(unescape(text).split())

    return ask


def test_a_dominant_rectangle_is_explained_and_nothing_changes(bench, ask):
    record = bench.record("submit")
    before = (record.state, record.snapshot.content, record.entries)
    status, text = ask(record)
    assert status == 200
    for expected in (
        "Not validated. The GUM interval is wider",
        "Coverage probability p 95.45 %",
        "Tolerance δ 0.005 %",
        "0.144 L/min rectangular (6.4.2)",
        "t with ν = 5",
        "GUM interval (dashed)",
        "It changes neither the record nor any certificate.",
    ):
        assert expected in text
    record.refresh_from_db()
    assert (record.state, record.snapshot.content, record.entries) == before


def test_the_seed_decides_the_page(bench, ask):
    record = bench.record()
    first, again, other = (ask(record, trials=10_000, seed=seed) for seed in (5, 5, 6))
    assert first == again != other


@pytest.mark.parametrize(
    "entries",
    [
        {"reading:flow_error:16.7:reference:0": ""},
        {"reading:ambient_temperature::study:3": "warm"},
        {"role:thermometer": "", "condition:voltage": "high"},
    ],
)
def test_a_draft_may_be_incomplete_elsewhere(bench, ask, entries):
    record = bench.record()
    complete = ask(record)
    bench.type(record, entries)
    assert bench.blocking(record)
    assert ask(record) == complete
    assert complete[0] == 200


@pytest.mark.parametrize("item", ["flow_repeatability", "nothing"])
def test_only_a_result_with_an_uncertainty_has_the_page(bench, ask, item):
    assert ask(bench.record(), item)[0] == 404


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"trials": 10**7 + 1}, "less than or equal to 10000000"),
        ({"trials": "many"}, "Enter a whole number"),
        ({"seed": -1}, "greater than or equal to 0"),
    ],
)
def test_bad_input_runs_nothing(bench, ask, query, message):
    _, text = ask(bench.record(), **query)
    assert message in text
    assert "Tolerance" not in text


def test_one_simulation_runs_at_a_time(bench, ask, monkeypatch):
    monkeypatch.setattr(simulation, "_WAIT_SECONDS", 0)
    record = bench.record()
    with simulation._running:
        status, text = ask(record)
    assert (status, "Another simulation is running" in text) == (503, True)
    assert ask(record)[0] == 200


def test_a_result_that_the_record_file_does_not_give_is_not_checked(bench, ask, monkeypatch):
    record = bench.record("submit")
    content = record.snapshot.data
    for result in content.results:
        result["u_c"] = 1.0
    monkeypatch.setattr(simulation.snapshot, "shown_content", lambda *_: content)
    status, text = ask(record)
    assert (status, "nothing to cross-check" in text) == (422, True)


def test_a_chosen_point_is_found_in_whichever_row_and_keeps_its_own_probability():
    procedure = parse_procedure(SCALE)
    readings = {"item": "error", "standard": "weights", "indicated": ["50.1", "50.3", "50.2"]}
    points = [{"point": "20"}, {"point": "50"}, {"point": "50", "stage": "as_left"}]
    record = {
        "format": 1,
        "procedure": "scale",
        "standards": {"weights": {"mpe": "0.1 g"}},
        "measurements": [readings | {"reference": "50"} | each for each in points],
    }
    _, as_found, as_left = evaluate(procedure, parse_record(procedure, record)).results
    record["measurements"].insert(0, {"item": "error", "point": "fifty"})
    for result, row in ((as_found, "#5"), (as_left, "#5@left")):
        found = simulation._recomputed(procedure, record, result.as_json() | {"row": row})
        assert (found.point, found.stage) == ("50", result.stage)
    assert cross_check(found, trials=10**4).probability == 0.99


def simulated(formula, value, u):
    component = Component("x", "stated", BLANK, "normal", u, "")
    one = Fraction(1)
    return simulate(
        Model(Formula(formula), {"x": Fraction(value)}, {"x": one}, one, (component,)), 2
    )


def test_the_charts_intervals_stand_over_their_ticks():
    drawn = chart(simulated("x", 50_000_838, 1))
    ticks = {tick["text"]: float(tick["x"]) for tick in drawn["ticks"]}
    for name in ("gum", "trials"):
        ends = [float(drawn[name][end]) for end in ("low", "high")]
        assert ends == approx([ticks["50000836"], ticks["50000840"]], abs=1.5)


@pytest.mark.parametrize(
    ("formula", "u", "interval"),
    [("x + 0.25", 0, "[0.25, 0.25] V"), ("x - x", 1, "[0, 0] V")],
)
def test_a_result_whose_u_is_zero_can_be_shown(formula, u, interval):
    simulation = simulated(formula, 0, u)
    assert chart(simulation)["bars"]
    assert [figure for _, figure in figure_rows(simulation, "V")][1] == interval
