"""Inputs from one standard share its error."""

import math

import pytest
from pytest import approx

from labcal.procedures import evaluate, parse_procedure, parse_record
from labcal.procedures.evaluation.cross_check import cross_check
from labcal.procedures.tables.figures import budget_table
from tests.procedures.small import HEAD, run, small

TWICE = """
standard = "gauge"
standard_reads = ["a", "b"]
readings.a = {{ label = "a" }}
readings.b = {{ label = "b" }}
inputs.A.label = "A"
inputs.A.value = "{first}"
inputs.A.uncertainty = [{{ kind = "standard", readings = "a" }}]
inputs.B.label = "B"
inputs.B.value = "mean(b)"
inputs.B.uncertainty = [{{ kind = "standard", readings = "b" }}]
results.y = {{ label = "y", formula = "{formula}" }}
{more}
"""
ONE_KPA = {"U": "2 kPa", "k": 2}


def twice(formula, standard=ONE_KPA, first="mean(a)", more="", read=100):
    procedure = small(TWICE.format(formula=formula, first=first, more=more))
    return run(procedure, {"a": read, "b": read}, standard=standard).results[0]


@pytest.mark.parametrize(
    ("formula", "options", "u"),
    [
        ("(A + B) / 2", {}, 1),
        ("A - B", {}, math.sqrt(2)),
        ("B - A", {"first": "150[kPa] - mean(a)"}, 2),
        ("A + B", {"first": "150[kPa] - mean(a)"}, math.sqrt(2)),
        ("A + B", {"standard": ONE_KPA | {"drift": "3 kPa"}}, 2 * math.sqrt(1 + 3)),
        ("A + B", {"more": 'correlations = [{ inputs = ["A", "B"], r = 0 }]'}, math.sqrt(2)),
        ("A + B", {"more": 'correlations = [{ inputs = ["B", "A"], r = 0.5 }]'}, math.sqrt(3)),
        ("A * B / 1[kPa]", {"read": 0}, math.sqrt(2)),
    ],
)
def test_the_larger_u_holds_in_the_budget_and_in_monte_carlo(formula, options, u):
    result = twice(formula, **options)
    assert (result.budget.combined, result.budget.effective_dof) == (approx(u), math.inf)
    assert cross_check(result, trials=10**5).standard_deviation == approx(u, rel=0.02)


def test_the_budget_says_why_the_inputs_are_correlated():
    table = budget_table(twice("(A + B) / 2").as_json())
    (row,) = table["correlations"]
    assert row["text"] + row["cause"].en == "r(A, B) = 1 (they share the error of “s”)"
    assert [each["share"] for each in (*table["lines"], row)] == ["25.0", "25.0", "50.0"]


def test_a_shared_error_keeps_its_shape():
    simulation = cross_check(twice("(A + B) / 2", {"mpe": "1 kPa"}), trials=10**5)
    assert simulation.interval == approx((100 - 0.9545, 100 + 0.9545), abs=0.01)
    assert "drawn once for A, B" in simulation.assignments[0].description.en


def test_two_sources_of_one_input():
    both = '{ kind = "standard", readings = "a" }, { kind = "standard", readings = "b" }'
    text = TWICE.format(formula="A", first="mean(a) + mean(b)", more="")
    procedure = small(text.replace('{ kind = "standard", readings = "a" }', both))
    result = run(procedure, {"a": 1, "b": 2}, standard=ONE_KPA).results[0]
    assert result.budget.combined == approx(2)
    assert cross_check(result, trials=10**5).standard_deviation == approx(2, rel=0.02)


@pytest.mark.parametrize(("second", "u"), [("s", 2), ("t", math.sqrt(2))])
def test_one_standard_in_two_roles(second, u):
    role = 'other = { label = "Other", clause = "1", quantity = "pressure" }\n[[items]]'
    item = TWICE.format(formula="A + B", first="mean(a)", more='auxiliary.other.readings = "b"')
    item = item.replace('["a", "b"]', '["a"]').replace('readings = "b" }', 'role = "other" }')
    head = HEAD.format(head="coverage_factor = 2").replace("[[items]]", role)
    procedure = parse_procedure(head + item)
    measurement = {"item": "one", "a": 1, "b": 1, "standard": "s", "auxiliary": {"other": second}}
    record = {"format": 1, "procedure": "small", "standards": {"s": ONE_KPA, "t": ONE_KPA}}
    found = evaluate(procedure, parse_record(procedure, record | {"measurements": [measurement]}))
    assert found.results[0].budget.combined == approx(u)
