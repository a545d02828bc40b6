import pytest

from labcal.procedures import InputError, builtin_procedure, evaluate, parse_record
from labcal.procedures.tables.figures import summary_figures
from tests.support import assert_results, example

PROCEDURE = builtin_procedure("remote-sensing")
TWO_PERCENT = {"U_percent": "2", "k": "2"}


def run(*measurements, variant="butadiene", standard=TWO_PERCENT, **more):
    data = {
        "format": 1,
        "procedure": "remote-sensing",
        "variant": variant,
        "standards": {"s": standard},
        "measurements": [{"standard": "s", "resolution": "0.01", **each} for each in measurements],
        **more,
    }
    return evaluate(PROCEDURE, parse_record(PROCEDURE, data))


def gas(point, shown, certified=None):
    return {"item": "gas_error", "point": point, "indicated": [shown] * 3, "reference": certified}


def codes(evaluation):
    return sorted({(notice.level, notice.code) for notice in evaluation.notices})


@pytest.mark.parametrize("name", ["remote-sensing-annex-c", "remote-sensing-full"])
def test_the_shared_examples(name):
    evaluation = evaluate(PROCEDURE, parse_record(PROCEDURE, example(name)))
    assert_results(evaluation.as_json()["results"], example(f"{name}.expected")["results"])
    assert {notice.level for notice in evaluation.notices} <= {"warning"}


def test_each_summary_holds_the_result_of_largest_magnitude():
    data = example("remote-sensing-full")
    data["measurements"][1]["indicated"] = ["1.76", "1.76", "1.76"]  # 1.76 - 2.067
    results = evaluate(PROCEDURE, parse_record(PROCEDURE, data)).as_json()["results"]
    cells = list(summary_figures(PROCEDURE, results).values())
    for text in (
        "-0.307×10⁻² (CO/2)\nU = 0.042×10⁻², k = 2",
        "-14.9 % (CO/2)\nU = 2.1 %, k = 2",
        "70×10⁻⁶ (NO/4)\nU = 110×10⁻⁶, k = 2",
        "0.47 km/h (20 km/h)\nU = 0.94 km/h, k = 2",  # not the 0.97 km/h at 60
        "1.6 % (60 km/h)\nU = 1.6 %, k = 2",  # not the 2.4 % at 20
    ):
        assert text in cells


@pytest.mark.parametrize(
    ("reference", "limits"), [("50", ["±2 km/h", None]), ("50.01", [None, "±4 %"])]
)
def test_speed_is_held_to_the_limit_of_its_mean_reference(reference, limits):
    speed = {
        "item": "speed_error",
        "point": "50",
        "indicated": ["51"] * 3,
        "reference": [reference] * 3,
    }
    assert [r.limit for r in run(speed, standard={"mpe": "0.8 km/h"}).results] == limits


@pytest.mark.parametrize(
    ("variant", "limit", "findings"),
    [("propane", "±50×10⁻⁶", [("deviation", "nominal")]), ("butadiene", "±10×10⁻⁶", [])],
)
def test_the_variant_picks_the_limit_and_the_table_of_gases(variant, limit, findings):
    evaluation = run(gas("HC/3", "91", "90"), variant=variant)
    assert (evaluation.results[0].limit, codes(evaluation)) == (limit, findings)


@pytest.mark.parametrize(
    ("certified", "fits"), [("2.3", True), ("1.7", True), ("2.301", False), ("1.699", False)]
)
def test_a_gas_lies_within_15_percent_of_its_table_value(certified, fits):
    assert (("deviation", "nominal") not in codes(run(gas("CO/2", "2.00", certified)))) == fits


@pytest.mark.parametrize(
    ("line", "findings"),
    [
        ({"value": "0 1e-6", "U": "0.5 1e-6", "k": 2}, []),
        ({"value": "0 1e-6", **TWO_PERCENT}, [("warning", "zero_standard")]),
        ({"value": "3000 ppm", **TWO_PERCENT}, [("warning", "limit"), ("warning", "nominal")]),
    ],
)
def test_a_zero_component(line, findings):
    evaluation = run(gas("NO/1", "2"), standard=line)
    assert codes(evaluation) == findings
    assert len(evaluation.results) == (2 if line["value"][0] != "0" else 1)


def test_a_cylinder_fills_each_channel_from_its_own_line_in_any_unit():
    lines = [
        {"quantity": "co", "value": "20400 μmol/mol", **TWO_PERCENT},
        {"quantity": "no", "value": "0.101 %", "U_percent": "2.1", "k": 2},
    ]
    evaluation = run(gas("CO/2", "2.00"), gas("NO/2", "1000"), standard={"lines": lines})
    assert [float(r.value) for r in evaluation.results[::2]] == [-0.04, -10]
    assert codes(evaluation) == [("deviation", "standard_accuracy")]
    for measurement, message in (
        (gas("HC/2", "40"), "no line for 1,3-C₄H₆"),
        (gas("CO/2", "2.00", "2.05"), "not the value in the record"),
    ):
        assert any(message in f.text.en for f in run(measurement, standard={"lines": lines}).faults)


def test_a_transmittance_gives_the_opacity_and_carries_the_relative_u():
    lines = [{"transmittance": tau, "U_percent": "0.5", "k": 2} for tau in ("72.8", "52.8", "28.1")]
    measurement = {"item": "opacity_error", "point": "30", "indicated": ["27.0"] * 3}
    (result,) = run(measurement, standard={"lines": lines}).results
    assert (float(result.value), result.budget.lines[1].component.u) == pytest.approx((-0.2, 0.182))


@pytest.mark.parametrize(
    ("shown", "verdicts", "warned"),
    [
        ("13.80", [("pass", "pass"), ("pass", "pass")], False),
        ("14.90", [("pass", "fail"), ("pass", "pass")], False),
        ("15.00", [("fail", "fail"), ("fail", "fail")], True),
    ],
)
def test_a_channel_meets_either_limit(shown, verdicts, warned):
    evaluation = run(gas("CO2/2", shown, "13.6"), conformity={"rule": "simple"})
    assert [
        (r.conformity.verdict, r.conformity.own_verdict) for r in evaluation.results
    ] == verdicts
    assert (("warning", "limit") in codes(evaluation)) == warned


def test_a_point_above_the_range_is_computed_and_flagged():
    evaluation = run(gas("HC/4", "6100", "6000"), variant="propane")
    assert (evaluation.results[0].value, evaluation.results[0].beyond_range) == (100, True)
    assert codes(evaluation) == [("warning", "beyond_range")]


def test_the_anemometer_of_table_3_shows_its_poor_ratio():
    wind = {"item": "wind_error", "point": "3", "indicated": ["3.00"] * 3, "reference": ["3"] * 3}
    evaluation = run(wind, standard={"mpe_percent": "10"})
    assert evaluation.results[0].uncertainty_ratio == pytest.approx(3**0.5 / 2, abs=0.001)
    assert codes(evaluation) == [("warning", "large_u")]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"variant": None}, "“variant” is missing"),
        ({"variant": "propan"}, "Did you mean “propane”"),
        ({"sections": ["speed"]}, "holds results of the section “gas”"),
        ({"conformity": {"rule": "simple", "r": 2}}, "conformity: r: r belongs only"),
        ({"conformity": {"rule": "guard_band", "r": 0}}, "r lies above 0"),
        (
            {"cmc": [{"quantity": "co", "range": ["0 %", "5 %"], "U": "1 kPa"}]},
            "cmc: .0.: kPa does not",
        ),
    ],
)
def test_bad_records(more, message):
    with pytest.raises(InputError, match=message):
        run(gas("CO/1", "0.50", "0.5"), **more)


def test_a_negative_mean_does_not_make_repeatability_pass():
    readings = ["-60", "40", "-50", "30", "-20", "10"]
    measurement = {"item": "gas_repeatability", "point": "HC/2", "indicated": readings}
    found = run(measurement, conformity={"rule": "simple"}).results
    assert [result.conformity.verdict for result in found] == ["fail", "fail"]


def test_a_gas_is_judged_at_k_2_and_opacity_needs_its_resolution():
    assert codes(run(gas("CO/2", "2.00", "2"), standard={"U_percent": 2, "k": 1})) == [
        ("deviation", "standard_accuracy")
    ]
    coarse = {
        "item": "opacity_error",
        "point": "50",
        "indicated": [50] * 3,
        "reference": 50,
        "resolution": 1,
    }
    assert codes(run(coarse, standard={"U": "0.2 %", "k": 2})) == [("warning", "coarse")]
