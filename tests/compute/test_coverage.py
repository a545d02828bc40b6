import math

import pytest
from pytest import approx

from labcal.compute.coverage import coverage_probability


@pytest.mark.parametrize(
    ("k", "dof", "probability"),
    [
        (2, 1, 2 * math.atan(2) / math.pi),  # Cauchy's distribution
        (2, 2, 2 / math.sqrt(6)),  # k/√(2 + k²)
        (2.57, 5, 0.95),  # GUM, table G.2
        (2, None, 0.9545),
    ],
)
def test_what_a_coverage_factor_covers(k, dof, probability):
    assert coverage_probability(k, dof) == approx(probability, abs=1e-4)
