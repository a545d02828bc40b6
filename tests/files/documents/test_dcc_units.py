"""Every unit that a procedure may use has a right D-SI form."""

import re
from fractions import Fraction
from functools import cache

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labcal.compute.text import InputError
from labcal.compute.unit_names import NAMES, SCALES, TURNS
from labcal.compute.units import parse_unit
from labcal.files.documents.dcc.dsi import spelling
from tests.files.documents.dcc_reading import is_dsi, of_kind, read, reals, snapshot_of
from tests.procedures.small import small

IN_DSI = {
    "1": r"\one",
    "%": r"\percent",
    "1e-2": r"\percent",
    "1e-6": r"\ppm",
    "ppm": r"\ppm",
    "℃": r"\degreecelsius",
    "mK": r"\milli\kelvin",
    "kg": r"\kilogram",
    "kpa": r"\kilo\pascal",
    "MΩ": r"\mega\ohm",
    "dB": r"\decibel",
    "°": r"\degree",
    "′": r"\arcminute",
    "″": r"\arcsecond",
    "Nm": r"\newton\metre",
    "s/d": r"\second\day\tothe{-1}",
    "1/min": r"\minute\tothe{-1}",
    "L/min": r"\litre\minute\tothe{-1}",
    "m³/h": r"\metre\tothe{3}\hour\tothe{-1}",
    "µg/m3": r"\micro\gram\metre\tothe{-3}",
    "m·s⁻²": r"\metre\second\tothe{-2}",
    "m/s^2": r"\metre\second\tothe{-2}",
    "%/°C": r"\percent\degreecelsius\tothe{-1}",
    "W/(m2·K)": r"\watt\metre\tothe{-2}\kelvin\tothe{-1}",
    "μmol/mol": r"\micro\mole\mole\tothe{-1}",
}
# The factors are those of NIST SP 811, appendix B.8.
CONVERTED = {
    "psi": (r"\pascal", 6.894757e3),
    "mmH2O": (r"\pascal", 9.80665),
    "mmHg": (r"\pascal", 1.333224e2),
    "mbar": (r"\pascal", 100),
    "kgf/cm2": (r"\newton\centi\metre\tothe{-2}", 9.80665),
    "lbf·ft": (r"\newton\metre", 1.355818),
    "ft": (r"\metre", 0.3048),  # no femtotonne
    "lb": (r"\kilogram", 0.4535924),
    "ft3/min": (r"\metre\tothe{3}\minute\tothe{-1}", 4.719474e-4 * 60),
    "cP": (r"\kilogram\metre\tothe{-1}\second\tothe{-1}", 1e-3),
    "°F/h": (r"\kelvin\hour\tothe{-1}", 1 / 1.8),
    "ppb": (r"\one", 1e-9),
    "‰": (r"\one", 1e-3),
    "1e-9": (r"\one", 1e-9),
    "%RH": (r"\percent", 1),
    "%FS": (r"\percent", 1),
    "r/min": (r"\minute\tothe{-1}", 1),
    "rpm": (r"\minute\tothe{-1}", 1),
    "r": (r"\radian", 6.283185),
    "%FS/K": (r"\percent\kelvin\tothe{-1}", 1),
    "mV/pH": (r"\milli\volt", 1),  # no picohenry
}


@pytest.mark.parametrize(("typed", "dsi"), IN_DSI.items())
def test_a_unit_that_d_si_has(typed, dsi):
    found = spelling(parse_unit(typed).symbol)
    assert (found.dsi, found.own) == (dsi, "")
    assert is_dsi(dsi)


@pytest.mark.parametrize(("typed", "expected"), CONVERTED.items())
def test_a_unit_that_it_lacks(typed, expected):
    unit = parse_unit(typed)
    found = spelling(unit.symbol)
    assert (found.dsi, float(found.factor)) == (expected[0], pytest.approx(expected[1], rel=1e-6))
    assert (found.own, found.is_scale) == (f"|{unit.shown}", False)


@pytest.mark.parametrize("symbol", ["{HRC}", "{m}", "pH", "NTU", "G", "ppt", "Gs", "no such unit"])
def test_a_scale_of_its_own_keeps_its_number(symbol):
    found = spelling(symbol)
    assert (found.dsi, found.factor, found.is_scale) == (r"\one", 1, True)
    assert found.own == "|" + symbol.strip("{}")


@cache
def registry():
    return pint.UnitRegistry()


def in_pint(dsi):
    """D-SI's names are nearly Pint's, so Pint can say what the written unit amounts to."""
    names = {"one": "1", "degreecelsius": "kelvin", "electronvolt": "eV"}
    prefix = (
        r"\\(atto|femto|pico|nano|micro|milli|centi|deci|deca|hecto|kilo|mega|giga|tera|peta|exa)"
    )
    terms = re.findall(rf"(?:{prefix})?\\([a-z]+)(?:\\tothe\{{(-?\d+)\}})?", dsi)
    text = " * ".join(f"{p}{names.get(name, name)} ** {power or 1}" for p, name, power in terms)
    return registry().Quantity(1.0) * registry().parse_expression(text)


def agrees_with_pint(symbol):
    """False for a unit that no procedure may use, or that no factor leads from."""
    try:
        unit = parse_unit(symbol)
    except InputError:
        return False
    found = spelling(unit.symbol)
    assert is_dsi(found.dsi), symbol
    if found.is_scale or symbol in SCALES:
        return False
    written = in_pint(found.dsi).to_root_units()
    assert written.magnitude * found.factor == pytest.approx(unit.factor, rel=1e-9, abs=0), symbol
    assert dict(written.dimensionality) == dict(unit.dimension), symbol
    return True


def test_every_listed_name():
    assert {name for name in NAMES - {*TURNS} if not agrees_with_pint(name)} == {*SCALES}


def test_every_prefix():
    plain = ("m", "g", "s", "A", "K", "mol", "Pa", "Ω", "L", "t", "bar", "T", "H", "C", "cd", "h")
    prefixes = ("da", *"yzafpnμumcdhkMGTPEZY")
    assert sum(agrees_with_pint(p + name) for p in prefixes for name in plain) > 70


SOME = st.sampled_from(["m", "mm", "kg", "min", "L", "kPa", "psi", "in", "ppm", "rad", "mmH2O"])
TERMS = st.builds(str.__add__, SOME, st.sampled_from(["", "", "2", "^3", "-1", "⁻²"]))


@given(TERMS, st.lists(st.builds(str.__add__, st.sampled_from("/*·"), TERMS), max_size=3))
def test_products_and_powers(first, rest):
    assert agrees_with_pint(first + "".join(rest))


def result_in(unit, formula="x - r"):
    procedure = small(f"""
        readings.shown = {{ label = "Shown", unit = "{unit}" }}
        readings.true = {{ label = "True", unit = "{unit}" }}
        inputs.r = {{ label = "r", unit = "{unit}", value = "mean(true)", uncertainty = [
            {{ kind = "rectangular", label = "B", half_width = "0.78[{unit}]" }}] }}
        inputs.x = {{ label = "x", unit = "{unit}", value = "mean(shown)", uncertainty = [
            {{ kind = "rectangular", label = "B", half_width = "0.001[{unit}]" }}] }}
        results.e = {{ label = "E", unit = "{unit}", formula = "{formula}" }}
    """)
    record = {"measurements": [{"item": "one", "shown": ["77"], "true": ["68"]}]}
    return reals(of_kind(read(procedure, snapshot_of(procedure, record)), "labcal_result_e")[0])


@pytest.mark.parametrize(
    ("unit", "value", "dsi", "expanded"),
    [
        ("mmH2O", "88.25985", r"\pascal", "8.9240515"),
        ("°F", "5", r"\kelvin", str(float(round(Fraction("0.91") / Fraction("1.8"), 12)))),
        ("1e-9", "0.000000009", r"\one", "0.00000000091"),
        ("%RH", "9.00", r"\percent", "0.91"),
        ("{HRC}", "9.00", r"\one", "0.91"),
    ],
)
def test_a_result_is_given_in_the_si_first_and_then_as_printed(unit, value, dsi, expanded):
    assert result_in(unit) == [
        (value, dsi, expanded, "2", "0.95"),
        ("9.00", f"|{parse_unit(unit).shown}", "0.91", "2", "0.95"),
    ]


def test_fahrenheit_that_may_be_no_difference_is_not_converted():
    assert result_in("°F", "(x + r) / 2") == [("72.50", "|°F", "0.46", "2", "0.95")]
