"""The `shifts` of a record file. Each expected figure is worked out beside it."""

from fractions import Fraction

import pytest

from labcal.procedures import InputError, builtin_procedure, evaluate, parse_procedure, parse_record
from labcal.procedures.format.loader import sample_sources
from labcal.procedures.format.rows import Row
from tests.support import example

FLOW = {"standard": "flow", "quantity": "flow"}


def evaluated(*shifts, name="fluoride-annexes"):
    data = example(name)
    procedure = builtin_procedure(data["procedure"])
    return evaluate(procedure, parse_record(procedure, data | {"shifts": list(shifts)}))


def result(evaluation, item, point=None):
    return next(each for each in evaluation.results if (each.item, each.point) == (item, point))


def test_a_per_cent_is_of_the_true_value():
    # The standard's mean is 50.225, and 50.225/1.025 = 49, so the error is (50 − 49)/49.
    flow = result(evaluated(FLOW | {"error_percent": "2.5"}), "flow_error", "50")
    assert flow.value == Fraction(100, 49)
    # u² = 0.25²/3 + 0.00071/1.025²/6, and the sensitivity is 50/49².
    assert flow.expanded_uncertainty == pytest.approx(2 * 0.144727 * 5000 / 2401, rel=1e-5)


def test_a_standard_that_read_low_has_a_negative_error_in_any_unit():
    # 98.72 − (98.65 + 0.100)
    shift = {"standard": "barometer", "quantity": "atmospheric_pressure", "error": "-1 hPa"}
    assert result(evaluated(shift), "ambient_pressure").value == Fraction("-0.03")


def test_a_temperature_is_shifted_by_a_difference():
    # 0.9 °F is 0.5 K: 20.3 − (20.05 − 0.5)
    shift = {"standard": "thermometer", "quantity": "temperature", "error": "0.9 °F"}
    assert result(evaluated(shift), "ambient_temperature").value == Fraction("0.75")


def test_a_study_read_off_the_standard_is_scaled_and_one_of_the_instrument_is_not():
    def s(item, *shifts):
        return evaluated(*shifts).scatters[Row(item)]

    watch = {"standard": "stopwatch", "quantity": "time"}
    assert s("timing", watch | {"error_percent": "25"}) == pytest.approx(0.8 * s("timing"))
    assert s("timing", watch | {"error": "5 s"}) == s("timing")
    air = {"standard": "barometer", "quantity": "atmospheric_pressure", "error_percent": "25"}
    assert s("ambient_pressure", air) == s("ambient_pressure")


def test_a_range_goes_by_the_mean_and_never_parts_a_series():
    # The readings run from 50.18 to 50.25, about a mean of 50.225.
    def flow(high):
        shift = FLOW | {"error": "0.225 L/min", "range": ["40 L/min", f"{high} L/min"]}
        evaluation = evaluated(shift)
        return result(evaluation, "flow_error", "50").value, evaluation.scatters[
            Row("flow_error", "50")
        ]

    assert flow("50.23") == (0, pytest.approx(0.00071**0.5))
    assert flow("50.22")[0] == result(evaluated(), "flow_error", "50").value


def test_the_shifts_own_uncertainty_joins_the_budget():
    shift = FLOW | {"error": "0.225 L/min", "U": "0.4 L/min", "k": "2"}
    flow = result(evaluated(shift), "flow_error", "50")
    u = (0.25**2 / 3 + 0.00071 / 6 + 0.2**2) ** 0.5
    assert flow.expanded_uncertainty == pytest.approx(2 * u * 100 / 50)


def test_the_later_of_two_shifts_holds():
    shifts = FLOW | {"error": "3 L/min"}, FLOW | {"error": "0.225 L/min"}
    assert result(evaluated(*shifts), "flow_error", "50").value == 0


@pytest.mark.parametrize("name", ["fluoride-full", "remote-sensing-full"])
def test_a_zero_shift_leaves_the_whole_evaluation_as_it_was(name):
    data = example(name)
    zero = [
        {"standard": standard, "quantity": quantity, "error": f"0 {stated.unit.symbol}"}
        for standard in data["standards"]
        for quantity, stated in builtin_procedure(data["procedure"]).quantities.items()
    ]
    shifted, plain = evaluated(*zero, name=name), evaluated(name=name)
    assert (shifted.as_json(), shifted.workings) == (plain.as_json(), plain.workings)


def test_a_standard_that_was_set_to_the_point_is_shifted_too():
    procedure = parse_procedure(sample_sources()["pressure-gauge"])
    data = {"format": 1, "procedure": procedure.id, **procedure.examples[0].record}
    shift = {"standard": "digital", "quantity": "gauge_pressure", "error": "3 kPa"}
    evaluation = evaluate(procedure, parse_record(procedure, data | {"shifts": [shift]}))
    # 0.406 − (0.4 − 0.003)
    assert result(evaluation, "rising_error", "0.4").value == Fraction("0.009")


@pytest.mark.parametrize(
    ("shift", "cause"),
    [
        (FLOW, "one of error and error_percent"),
        (FLOW | {"error": "1 L/min", "error_percent": "1"}, "one of error and error_percent"),
        (FLOW | {"error": "1 kPa"}, "does not convert"),
        (FLOW | {"error": "1 %"}, "does not convert"),
        (FLOW | {"error_percent": "-100"}, "less than 100"),
        (FLOW | {"error_percent": "1", "U_percent": "1"}, "U needs k"),
        (FLOW | {"error_percent": "1", "range": ["1 s", "2 s"]}, "does not convert"),
        (FLOW | {"error_percent": "1", "standard": "flaw"}, "flaw"),
        (FLOW | {"error_percent": "1", "quantity": "temperature"}, "means nothing"),
    ],
)
def test_a_shift_that_cannot_be_meant_is_refused_at_its_place(shift, cause):
    with pytest.raises(InputError, match=rf"shifts.*\[0\].*{cause}"):
        evaluated(shift)
