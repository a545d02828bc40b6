from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labcal.compute.rounding import Rule, round_uncertainty
from tests.procedures.small import difference, results

PROCEDURES = [difference(scatter) for scatter in ("", ', method = "range"', ', method = "pooled"')]
IN_KPA = {"Pa": "1000", "hPa": "10", "MPa": "0.001", "bar": "0.01", "mbar": "10"}


def decimals(low, high):
    return st.decimals(low, high, places=3)


def series(least):
    return st.lists(decimals("1", "99").map(str), min_size=least, max_size=9)


@given(st.sampled_from(PROCEDURES), series(3), series(1), st.randoms(use_true_random=False))
def test_the_order_of_unpaired_readings_does_not_matter(procedure, indicated, reference, random):
    table = [{"at": f"{at} kPa", "correction": f"{c} kPa"} for at, c in ((0, 1), (50, -1), (99, 2))]
    standard = {"mpe_percent": "0.5", "corrections": table}
    before = results(procedure, {"indicated": indicated, "reference": reference}, standard=standard)
    shuffled = {"indicated": random.sample(indicated, len(indicated)), "reference": reference[::-1]}
    assert results(procedure, shuffled, standard=standard) == before


@given(
    st.sampled_from(list(IN_KPA)),
    st.sampled_from(["mpe", "U", "class", "table"]),
    decimals("0.001", "5"),
    series(3),
    series(1),
)
def test_the_unit_of_a_standard_does_not_matter(unit, way, size, indicated, reference):
    def figures(symbol, factor):
        def amount(kilopascals):
            return f"{Decimal(kilopascals) * Decimal(factor):f} {symbol}"

        rows = [("0", -size, size), ("40", size / 2, 2 * size), ("100", size, size)]
        standard = {
            "mpe": {"mpe": amount(size), "mpe_percent": "0.1", "drift": amount("0.2")},
            "U": {"U": amount(size), "k": "2"},
            "class": {"class": str(size)},
            "table": {
                "k": "2",
                "corrections": [
                    dict(zip(("at", "correction", "U"), map(amount, row), strict=True))
                    for row in rows
                ],
            },
        }[way] | {"range": [amount("0"), amount("100")]}
        measurement = {"indicated": indicated, "reference": reference}
        (result,) = results(PROCEDURES[0], measurement, standard=standard)
        return [result[key] for key in ("value", "u_c", "U", "nu_eff", "reported")]

    assert figures(unit, IN_KPA[unit]) == figures("kPa", "1")


@pytest.mark.parametrize("digits", ["auto", 1, 2])
@given(st.decimals("1", "9.99999999999", places=11), st.integers(-12, 9))
def test_a_u_rounded_up_is_never_below_the_unrounded_one(digits, mantissa, exponent):
    unrounded = mantissa.scaleb(exponent)
    text, places = round_uncertainty(float(unrounded), Rule(digits, "up"))
    assert 0 <= Fraction(text) - Fraction(unrounded) < Fraction(10) ** -places


@given(
    series(3), decimals("0.001", "9"), decimals("0.001", "9"), st.sampled_from(["up", "nearest"])
)
def test_a_reported_u_is_never_below_the_cmc(indicated, mpe, cmc, direction):
    procedure = difference(head=f'coverage_factor = 2\nrounding = {{ direction = "{direction}" }}')
    table = [{"quantity": "pressure", "range": ["0 kPa", "100 kPa"], "U": f"{cmc} kPa"}]
    measurement = {"indicated": indicated, "reference": "50"}
    (result,) = results(procedure, measurement, standard={"mpe": f"{mpe} kPa"}, cmc=table)
    assert Decimal(result["reported"]["U"]) >= cmc
