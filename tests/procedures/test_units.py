"""The list of units, turns against radians, and %FS."""

import math

import pytest
from pytest import approx

from labcal.compute.text import InputError
from labcal.compute.units import parse_amount, parse_unit, require_convertible
from labcal.procedures import evaluate, parse_procedure, parse_record
from labcal.procedures.evaluation.cross_check import cross_check
from labcal.procedures.format.loader import unit_errors
from tests.procedures.small import HEAD, difference, run

TAU = 2 * math.pi


@pytest.mark.parametrize(
    ("amount", "unit", "value"),
    [
        ("1 rad/s", "r/min", 9.549297),  # NIST SP 811, B.8: 1 r/min is 0.1047198 rad/s
        ("1 rpm", "°/s", 6),
        ("1 r", "°", 360),
        ("60 rpm/s", "rad/s2", TAU),
        ("2 mm/r", "mm/rad", 2 / TAU),
        ("50 Hz", "r/min", 3000),
        ("1 kHz", "rad/s", 1000 * TAU),
        ("60 1/min", "r/s", 1),
        ("1 MΩ·cm", "kΩ·m", 10),
        ("1 mS/m", "uS/cm", 10),
        ("1 μGy/h", "nGy/s", 1000 / 3600),
        ("1 kWh", "MJ", 3.6),
        ("1 kgf/cm2", "kPa", 98.0665),
        ("760 Torr", "hPa", 1013.25),
        ("1 cSt", "mm2/s", 1),
        ("1 mPa·s", "cP", 1),
        ("1 cN·m", "N·mm", 10),
        ("1 mcd", "cd", 0.001),
        ("1 Å", "nm", 0.1),
        ("1 dB/m", "dB/km", 1000),
        ("1 V/pH", "mV/pH", 1000),
        ("1 ppm", "μmol/mol", 1),
        ("3600 ″", "°", 1),
    ],
)
def test_amounts_convert(amount, unit, value):
    require_convertible(parse_amount(amount).unit, parse_unit(unit))
    assert float(parse_amount(amount).difference_in(parse_unit(unit))) == approx(value)


@pytest.mark.parametrize(
    ("given", "wanted"), [("%FS", "%"), ("1e-6", "%FS"), ("Gs", "s"), ("r", "%")]
)
def test_units_that_do_not(given, wanted):
    with pytest.raises(InputError, match=given):
        require_convertible(parse_unit(given), parse_unit(wanted))


def source(unit, formula, result_unit, *, a=None, b=None, u=None, more="", item=""):
    a, b = a or unit, b or unit
    return (
        HEAD.format(head="coverage_factor = 2").removesuffix('unit = "kPa"\n')
        + f"""unit = "{unit}"
        {item}
        readings.x = {{ label = "x", unit = "{a}" }}
        readings.z = {{ label = "z", unit = "{b}" }}
        inputs.b = {{ label = "b", unit = "{b}", value = "mean(z)" }}
        inputs.a = {{ label = "a", unit = "{a}", value = "mean(x)", uncertainty = [
            {{ kind = "normal", label = "N", u = "{u or f"0.01[{a}]"}" }}] }}
        results.y = {{ label = "y", unit = "{result_unit}", formula = "{formula}"{more} }}
    """
    )


def evaluated(*arguments, x=1, z=1, span=None, **options):
    record = {"instrument_range": span} if span else {}
    return run(parse_procedure(source(*arguments, **options)), {"x": x, "z": z}, **record)


@pytest.mark.parametrize(
    ("a", "b", "formula", "unit", "value", "slope"),
    [
        ("rad/s", "1", "a", "r/min", 60 / TAU, 60 / TAU),
        ("r/min", "1", "a", "°/s", 6, 6),
        ("rad/s", "1", "a", "Hz", 1 / TAU, 1 / TAU),
        ("Hz", "1", "a", "r/min", 60, 60),
        ("1/s", "1", "a", "r/min", 60, 60),
        ("r/min", "°/s", "a - b", "r/min", 5 / 6, 1),
        ("r/min", "°/s", "b - a", "r/min", -5 / 6, 1),
        ("r/min", "°/s", "(a - b) / b", "%", 500, 600),
        ("r/min", "°/s", "a / b - 1", "%", 500, 600),
        ("r/min", "°/s", "a if b < a and a > 0 or a < 0 else b", "°/s", 6, 6),
        ("r/min", "°/s", "sqrt(a ** 2 + b ** 2)", "°/s", math.sqrt(37), 36 / math.sqrt(37)),
        ("r/min", "°/s", "-min(a, 10 * b) * 2.5", "°/s", -15, 15),
        ("°", "s", "a / b", "r/min", 1 / 6, 1 / 6),
        ("°", "Hz", "a * b", "r/min", 1 / 6, 1 / 6),
        ("r/min", "s", "a * b", "°", 6, 6),
        ("r/min", "s", "sin(5 * a * b)", "1", 0.5, math.cos(TAU / 12) * TAU / 12),
        ("r/s", "1", "2 * pi * a", "rad/s", TAU, TAU),
        ("Hz", "1", "6.2832 * a", "rad/s", 6.2832, 6.2832),
        ("rad/s", "1", "a / (2 * pi)", "r/s", 1 / TAU, 1 / TAU),
        ("r/s", "1", "360[°] * a", "°/s", 360, 360),
        ("r/s", "m", "pi * b * a", "m/s", math.pi, math.pi),
        ("rad/s", "m", "b * a", "m/s", 1, 1),
    ],
)
def test_turns_and_radians_in_a_formula(a, b, formula, unit, value, slope):
    (result,) = evaluated(a, formula, unit, b=b).results
    assert (float(result.value), result.budget.combined) == approx((value, 0.01 * slope))
    assert cross_check(result, trials=10**4).standard_deviation == approx(0.01 * slope, rel=0.03)


def test_turns_in_a_source_and_a_limit():
    limit = ', limit = { kind = "plus_minus", formula = "1[rad/s]" }'
    (result,) = evaluated("r/min", "a", "r/min", u="6[°/s]", more=limit).results
    assert (result.budget.combined, result.limit) == (approx(1), "±9.549 r/min")


OXYGEN = {"x": "21.5", "z": "20.0", "span": ["0 %", "25 %"]}
PRESSURE = {"x": "21.5", "z": "20.0", "span": ["5 kPa", "30 kPa"]}


@pytest.mark.parametrize(
    ("unit", "formula", "result_unit", "options", "value", "u"),
    [
        ("%", "a - b", "%FS", OXYGEN, 6, 0.04),
        ("%", "(a - b) / span", "%FS", OXYGEN, 6, 0.04),
        ("%", "(a - b) / span", "%", OXYGEN, 6, 0.04),
        ("%", "(a - b) / (range_high - range_low)", "%FS", OXYGEN, 6, 0.04),
        ("%", "(a - b) / 25[%]", "%FS", OXYGEN, 6, 0.04),
        ("%", "50[%] * (a - b) / span", "%FS", OXYGEN, 3, 0.02),
        ("%", "(a - b) * (1 - 50[%])", "%FS", OXYGEN, 3, 0.02),
        ("%", "a - b - 2[%FS]", "%", OXYGEN, 1, 0.01),
        ("%", "a - b - 2[%FS] * span", "%", OXYGEN, 1, 0.01),
        ("%", "(a - b) / span - 2[%FS]", "%FS", OXYGEN, 4, 0.04),
        ("%", "a - b", "%", OXYGEN | {"u": "1[%FS]"}, 1.5, 0.25),
        ("%", "(a - b) / 2[h]", "%FS/h", OXYGEN, 3, 0.02),
        ("%FS", "a - b", "%FS", OXYGEN, 1.5, 0.01),
        ("%FS", "a - b", "%FS", OXYGEN | {"a": "%", "b": "%"}, 6, 0.04),
        ("μmol/mol", "a - b", "%FS", OXYGEN | {"span": ["0 ppm", "50 ppm"]}, 3, 0.02),
        ("1", "a - b - 1", "%FS", OXYGEN | {"item": "range = [0, 25]"}, 2, 0.04),
        ("kPa", "a - b", "%FS", PRESSURE, 6, 0.04),
        ("kPa", "(a - b) / span", "%FS", PRESSURE, 6, 0.04),
        ("kPa", "a - b", "kPa", PRESSURE | {"u": "1[%FS] + 1[%] * b"}, 1.5, 0.45),
    ],
)
def test_per_cent_of_full_scale_goes_through_the_span_once(
    unit, formula, result_unit, options, value, u
):
    (result,) = evaluated(unit, formula, result_unit, **options).results
    assert (float(result.value), result.budget.combined) == approx((value, u))
    assert cross_check(result, trials=10**4).standard_deviation == approx(u, rel=0.03)


def test_the_budget_prints_the_division_and_the_record_must_give_the_span():
    assert evaluated("%", "a - b", "%FS", **OXYGEN).results[0].formula == "(a - b) / span"
    evaluation = evaluated("%", "a - b", "%FS")
    assert evaluation.results[0].value is None
    assert "needs the instrument's range" in evaluation.faults[0].text.en


def limited(formula):
    return f', limit = {{ kind = "plus_minus", formula = "{formula}" }}'


@pytest.mark.parametrize(
    ("formula", "unit", "limit", "shown"),
    [
        ("a - b", "%", "2[%FS]", "±0.5 %"),
        ("a - b", "%FS", "2[%FS]", "±2 %FS"),
        ("a - b", "%FS", "b / 10", "±8 %FS"),
        ("(a - b) / span", "%", "2[%FS]", "±2 %"),
        ("(a - b) / 25[%]", "%", "2[%FS]", "±2 %"),
    ],
)
def test_a_limit_in_per_cent_of_full_scale(formula, unit, limit, shown):
    assert evaluated("%", formula, unit, more=limited(limit), **OXYGEN).results[0].limit == shown


def test_a_standard_in_per_cent_of_its_own_span():
    measurement = {"indicated": [50] * 3, "reference": 50}
    stated = {"U": "0.1 %FS", "k": 2}
    with_range = stated | {"range": ["0 kPa", "200 kPa"]}
    assert run(difference(), measurement, standard=with_range).results[0].budget.combined == 0.1
    assert "through a range" in run(difference(), measurement, standard=stated).faults[0].text.en


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("ppt", "a", "ppt"), {}, "“ppt” may mean 1e-3 or 1e-12"),
        (("Gs", "a", "Gs"), {}, "“Gs” is not a known unit"),
        (("mR/h", "a", "mR/h"), {}, "{mR/h}"),
        (("mL", "a + 1[ppt]", "mL"), {}, "“ppt”"),
        (("%", "(a - b) / b", "%"), {"more": limited("2[%FS]")}, "no share of the span"),
        (("%", "a - b", "%FS"), {"more": limited("2[%]")}, "Write a share in %FS"),
        (("%", "a - b", "%"), {"b": "%FS"}, "add range_low"),
        (("r/s", "a / pi", "rad/s"), {}, "Take the factor of pi out"),
    ],
)
def test_a_text_with_such_units_opens_but_gives_no_number(arguments, options, message):
    text = source(*arguments, **options)
    (error,) = unit_errors(parse_procedure(text), text)
    assert message in error.text.en
    assert error.line > 10
    evaluation = evaluated(*arguments, **options, **OXYGEN)
    assert any(message in fault.text.en and fault.blocks for fault in evaluation.faults)
    assert [result.value for result in evaluation.results] == [None]


def test_a_standard_in_an_unlisted_unit_gives_no_number():
    measurement = {"indicated": [50] * 3, "reference": 50}
    evaluation = run(difference(), measurement, standard={"mpe": "1 Ba"})  # the barye
    assert [fault.text.en[:32] for fault in evaluation.faults] == [
        "Standard “s”: “Ba” is not a know"
    ]
    assert evaluation.results[0].value is None


def test_a_standard_read_in_radians_for_a_quantity_in_turns():
    text = source(
        "r/min", "a - b", "r/min", b="rad/s", item='standard = "gauge"\nstandard_reads = ["z"]'
    )
    text = text.replace('"Pressure", unit = "kPa"', '"Speed", unit = "r/min"')
    text = text.replace('"mean(z)" }', '"mean(z)", uncertainty = [{ kind = "standard" }] }')
    procedure = parse_procedure(text)
    record = {
        "format": 1,
        "procedure": "small",
        "standards": {"s": {"U": "2 r/min", "k": 2, "range": ["50 r/min", "70 r/min"]}},
        "measurements": [{"item": "one", "x": 61, "z": "6.283185307", "standard": "s"}],
    }
    evaluation = evaluate(procedure, parse_record(procedure, record))
    (result,) = evaluation.results
    assert (float(result.value), result.budget.combined) == approx((1, math.hypot(1, 0.01)))
    assert evaluation.notices == []
