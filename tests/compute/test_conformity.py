import math
from fractions import Fraction

import pytest

from labcal.compute.conformity import Tolerance, verdict
from labcal.compute.coverage import coverage_factor

TWO = Tolerance("plus_minus", Fraction(2))


@pytest.mark.parametrize(
    ("rule", "expanded", "r", "error", "outcome"),
    [
        ("simple", 1.5, 1, "-2", "pass"),
        ("simple", 0.1, 1, "2.0001", "fail"),
        ("guard_band", 0.1 + 0.2, 1, "1.7", "pass"),  # 0.30000000000000004
        ("guard_band", 0.3, 1, "-1.71", "fail"),
        ("guard_band", 0.3, "0.5", "1.85", "pass"),
        ("guard_band", None, 1, "2", "pass"),
        ("guard_band", 2.5, 1, "0", "fail"),
        ("four_way", 0.3, 1, "1.7", "pass"),
        ("four_way", 0.3, 1, "2", "conditional_pass"),
        ("four_way", 0.3, 1, "-2.3", "conditional_fail"),
        ("four_way", 0.3, 1, "2.31", "fail"),
        ("jjf1094", 0.66, 1, "2", "pass"),
        ("jjf1094", 0.66, 1, "2.01", "fail"),
        ("jjf1094", 0.67, 1, "1.33", "pass"),
        ("jjf1094", 0.67, 1, "1.34", "undetermined"),
        ("jjf1094", 0.67, 1, "-2.66", "undetermined"),
        ("jjf1094", 0.67, 1, "2.67", "fail"),
    ],
)
def test_each_rule_at_its_edges(rule, expanded, r, error, outcome):
    assert verdict(rule, TWO, Fraction(error), expanded, Fraction(r)) == outcome


@pytest.mark.parametrize(
    ("kind", "value", "outcome"),
    [("at_most", -9, "pass"), ("at_most", 2, "fail"), ("at_least", 3, "pass")],
)
def test_one_sided_limits(kind, value, outcome):
    limit = Tolerance(kind, Fraction(2))
    assert verdict("guard_band", limit, Fraction(value), 0.5, Fraction(1)) == outcome
    assert limit.uncertainty_ratio(0.5) is None


def test_probabilities_against_closed_forms():
    def normal(x):
        return (1 + math.erf(x / math.sqrt(2))) / 2

    def student_2(x):
        return 0.5 + x / (2 * math.sqrt(2 + x * x))

    for dof, below in ((math.inf, normal), (2, student_2)):
        assert TWO.probability(Fraction(-1), 1.0, dof) == pytest.approx(below(3) - below(-1))
        one_sided = Tolerance("at_least", Fraction(2))
        assert one_sided.probability(Fraction(3), 0.5, dof) == pytest.approx(below(2))
    assert TWO.uncertainty_ratio(0.5) == 4


@pytest.mark.parametrize(
    ("p", "dof", "k"),
    [(0.99, 16.75, 2.92), (0.95, 3.9999999999999, 2.78), (0.9545, math.inf, 2), (0.95, 1, 12.71)],
)
def test_coverage_factors_of_gum_table_g2(p, dof, k):
    assert coverage_factor(p, dof) == pytest.approx(k, abs=0.005)
