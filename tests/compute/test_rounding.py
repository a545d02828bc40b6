from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labcal.compute.rounding import Rule, report, round_uncertainty

AUTO, UP, NEAREST = Rule("auto", "up"), Rule(2, "up"), Rule(2, "nearest")


@pytest.mark.parametrize(
    ("value", "expanded", "rule", "reported"),
    [
        ("0.25", 0.6, AUTO, ("0.2", "0.6")),
        ("0.35", 0.6, AUTO, ("0.4", "0.6")),
        ("9.6", 0.9504, AUTO, ("9.6", "1.0")),
        ("1", 0.291, AUTO, ("1.00", "0.30")),
        ("1", 0.1 + 0.2, AUTO, ("1.0", "0.3")),
        ("-0.04", 0.6, AUTO, ("0.0", "0.6")),
        ("2.675", 0.14, UP, ("2.68", "0.14")),
        ("1.23456", 0.0996, UP, ("1.23", "0.10")),
        ("-23", 120.4, UP, ("-20", "130")),
        ("4", 120.4, UP, ("0", "130")),
        ("10000.00123", 0.0020, UP, ("10000.0012", "0.0020")),
        ("0.8", 0.504, NEAREST, ("0.80", "0.50")),
    ],
)
def test_reported_form(value, expanded, rule, reported):
    assert report(Fraction(value), expanded, rule) == reported


@given(st.floats(1e-9, 1e9), st.sampled_from([AUTO, UP]))
def test_rounding_up_never_lowers_u_and_adds_less_than_one_step(expanded, rule):
    text, places = round_uncertainty(expanded, rule)
    assert expanded * (1 - 1e-11) <= float(text) < expanded + 10.0**-places
