"""The U that verdicts and the CMC use, and the digits that explain a verdict."""

import random
from fractions import Fraction

import pytest
from pytest import approx

from labcal.procedures.tables.figures import budget_table, result_figures
from tests.procedures.small import difference, results, run, small

GAUGE = {"U": "0.2 kPa", "k": 2}  # u_c = 0.1 kPa, since the readings do not scatter
COVERAGES = [
    ("coverage_factor = 1", 1, 0.2),
    ("coverage_factor = 2", 2, 0.2),
    ("coverage_factor = 3", 3, 0.2),
    ("coverage_probability = 0.95", 1.959964, 0.1959964),
    ("coverage_probability = 0.9545", 2.000002, 0.2000002),
    ("coverage_probability = 0.99", 2.575829, 0.2),
    ("coverage_probability = 0.6827", 1.000022, 0.2),
]


def judged(indicated, rule="guard_band", standard=GAUGE, cmc=(), **procedure):
    measurement = {"indicated": [indicated] * 3, "reference": "50"}
    record = {"standard": standard, "conformity": {"rule": rule}, "cmc": list(cmc)}
    return results(difference(**procedure), measurement, **record)[0]


@pytest.mark.parametrize(("head", "k", "about_95"), COVERAGES)
def test_a_verdict_uses_a_u_of_about_95_per_cent(head, k, about_95):
    inside, outside = (judged(indicated, head=head) for indicated in ("51.79", "51.81"))
    assert [each["conformity"]["verdict"] for each in (inside, outside)] == ["pass", "fail"]
    assert (inside["U"], inside["U_95"], inside["tur"]) == approx((0.1 * k, about_95, 2 / about_95))


def test_a_verdict_names_its_u_where_that_is_not_the_reported_one():
    usual, other = (judged("51", head=f"coverage_factor = {k}") for k in (2, 3))
    assert [result_figures([each]).get("U:error::judged") for each in (usual, other)] == [
        None,
        "U95 = 0.20 kPa",
    ]


@pytest.mark.parametrize(("head", "k", "about_95"), COVERAGES)
def test_the_cmc_is_for_about_95_per_cent(head, k, about_95):
    def with_cmc(least):
        row = {"quantity": "pressure", "range": ["0 kPa", "100 kPa"], "U": f"{least} kPa"}
        return judged("51.6", cmc=[row], head=head)

    floored = with_cmc("0.5")
    assert (floored["U"], floored["U_95"]) == approx((0.5 * 0.1 * k / about_95, 0.5))
    assert floored["conformity"]["verdict"] == "fail"
    assert budget_table(floored)["cmc"].startswith("0.5000 kPa")
    assert [bool(with_cmc(least)["U_before_cmc"]) for least in ("0.19", "0.21")] == [False, True]


def response(value, limit="value = 30", **record):
    procedure = small(f"""
        readings.t = {{ label = "t", unit = "s" }}
        [items.results.y]
        label = "Response time"
        formula = "mean(t)"
        unit = "s"
        uncertainty = false
        places = 1
        limit = {{ kind = "at_most", {limit} }}
    """)
    return run(procedure, {"t": value}, **record)


@pytest.mark.parametrize(
    ("value", "limit", "shown"),
    [
        ("30.04", "value = 30", ("30.04", "≤ 30 s", "fail")),
        ("30.00004", "value = 30", ("30.00004", "≤ 30 s", "fail")),
        ("29.96", "value = 30", ("30.0", "≤ 30 s", "pass")),
        ("30.26", "value = 30.27", ("30.26", "≤ 30.27 s", "pass")),
        ("30", 'formula = "29.9996[s]"', ("30.0", "≤ 29.9996 s", "fail")),
    ],
)
def test_a_result_shows_the_digits_that_explain_its_verdict(value, limit, shown):
    (result,) = response(value, limit, conformity={"rule": "simple"}).results
    assert (result.reported_value, result.limit, result.conformity.verdict) == shown


def test_without_a_verdict_only_the_warning_has_them():
    evaluation = response("30.04")
    assert evaluation.results[0].reported_value == "30.0"
    assert "30.04 s is outside the specification's ≤ 30 s" in evaluation.notices[0].text.en


def test_a_reader_gets_each_verdict_from_the_printed_figures():
    chance = random.Random(1)
    for _ in range(200):
        rule, expanded = chance.choice(["simple", "guard_band"]), chance.uniform(0.1, 0.9)
        edge = 2 - expanded * (rule == "guard_band")
        error = chance.choice([1, -1]) * (edge + chance.uniform(-0.02, 0.02))
        result = judged(f"{50 + error:.4f}", rule, {"U": f"{expanded:.4f} kPa", "k": 2})
        reported, conformity = result["reported"], result["conformity"]
        band = Fraction(conformity["uncertainty"] or reported["U"]) * (rule == "guard_band")
        assert (abs(Fraction(reported["value"])) + band <= 2) == (conformity["verdict"] == "pass")


def test_a_u_with_few_degrees_of_freedom_says_what_it_covers():
    measurement = {"indicated": ["50", "51", "52"], "reference": "50"}
    found = results(difference(), measurement, standard={"U": "0.001 kPa", "k": 2})
    assert result_figures(found)["U:error::unit"] == "U = 1.2 kPa, k = 2, νeff = 2, p = 81.6 %"
