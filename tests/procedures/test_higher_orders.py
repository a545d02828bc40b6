"""Second-order terms, kinks, and what no derivative at the estimates shows."""

import math

import pytest
from pytest import approx

from labcal.procedures.evaluation.cross_check import cross_check
from labcal.procedures.evaluation.worked_examples import run_examples
from labcal.procedures.format.loader import parse_procedure, sample_sources
from labcal.procedures.tables.figures import budget_table
from tests.procedures.small import run, small

ASKED = "coverage_factor = 2\nsecond_order = true"


def normal(u, more=""):
    return f'{{ kind = "normal", label = "N", u = "{u}"{more} }}'


def bounded(kind, half_width):
    return f'{{ kind = "{kind}", label = "B", half_width = "{half_width}" }}'


def result(formula, *, more="", own="", head="coverage_factor = 2", **inputs):
    """Each input is its value, and its sources or else a normal one's u."""
    lines = ['readings.x = { label = "x" }', more]
    for name, (value, *sources) in inputs.items():
        listed = ", ".join(each if isinstance(each, str) else normal(each) for each in sources)
        stated = f'label = "I", unit = "1", value = "{value}", uncertainty = [{listed}]'
        lines += [f"inputs.{name} = {{ {stated} }}"]
    lines += [f'results.y = {{ label = "y", unit = "1", formula = "{formula}"{own} }}']
    return run(small("\n".join(lines), head=head), {"x": 0}).results[0]


def sources(found):
    return [line.component.source for line in found.budget.higher]


def test_a_cosine_error_is_a_line_of_the_budget_and_agrees_with_monte_carlo():
    u = math.radians(1)
    found = result("L * cos(t)", L=(100, 0.001), t=(0, u))
    terms = 100 * u**2 / math.sqrt(2)
    assert found.budget.combined == approx(math.hypot(0.001, terms))
    assert cross_check(found, trials=10**5).standard_deviation == approx(terms, rel=0.03)
    *_, line = lines = budget_table(found.as_json())["lines"]
    assert (line["label"].en, line["contribution"]) == (
        "Second-order terms in t (GUM 5.1.2)",
        "0.0215",
    )
    assert sum(float(each["share"]) for each in lines) == approx(100, abs=0.1)


GAUGE_BLOCK = {
    "ls": (50000020, 15, bounded("triangular", 30)),
    "d": (-94, 12 / math.sqrt(5), bounded("rectangular", 32)),
    "dt": (0, bounded("rectangular", 0.05)),
    "da": (0, bounded("triangular", 2e-6)),
    "Dt": (0, bounded("rectangular", 0.5)),
    "dl": (0, bounded("rectangular", 6.7)),
}


@pytest.mark.parametrize(
    ("options", "u", "expanded"),
    [
        ({"head": ASKED}, 34.271, "69"),
        ({"own": ", second_order = true"}, 34.271, "69"),
        ({"head": ASKED, "own": ", second_order = false"}, 32.18, "65"),
        ({}, 32.18, "65"),
    ],
)
def test_the_gauge_block_of_ea_4_02_s4(options, u, expanded):
    found = result("ls + d - 5e7 * (11.5e-6 * dt + da * Dt) - dl", **options, **GAUGE_BLOCK)
    assert found.budget.combined == approx(u, abs=0.002)
    assert (found.reported_value, found.reported_uncertainty) == ("49999926", expanded)


def test_gum_h1_stays_at_first_order_and_gives_its_34_nm_on_request():
    source = sample_sources()["gum-h1"]
    asked = source.replace("[[items]]", "second_order = true\n[[items]]")
    first, second = (
        run_examples(parse_procedure(s))[0].evaluation.results[0] for s in (source, asked)
    )
    assert (first.budget.combined, sources(first)) == (approx(31.66, abs=0.005), [])
    assert second.budget.combined == approx(34, abs=0.5)  # H.1.7


@pytest.mark.parametrize(("u", "taken"), [(0.45, False), (0.47, True)])
def test_the_terms_count_where_they_add_a_tenth(u, taken):
    found = result("a + b * c", a=(0, 1), b=(0, 1), c=(0, u))
    assert found.budget.combined == approx(math.hypot(1, u * taken))


@pytest.mark.parametrize(
    "formula",
    [f"{name}(a * b) + exp(3 * a)" for name in ("sin", "cos", "tan", "asin", "acos", "atan", "log")]
    + ["log10(a + b) + a / b", "a ** b + exp(3 * a)", "a ** 3 / sqrt(b)", "2 ** a * b"]
    + ["atan2(a, b) + exp(3 * a)", "atan2(b, a) - exp(3 * a)"],
)
def test_the_terms_agree_with_difference_quotients(formula):
    point, u, h = (0.6, 0.9), (0.01, 0.02), 1e-3

    def derivative(axes, at=point):
        if not axes:
            return eval(formula, vars(math) | dict(zip("ab", at, strict=True)))
        ahead, behind = (
            derivative(axes[1:], [x + step * (i == axes[0]) for i, x in enumerate(at)])
            for step in (h, -h)
        )
        return (ahead - behind) / (2 * h)

    terms = sum(
        (derivative([i, j]) ** 2 / 2 + derivative([i]) * derivative([i, j, j])) * (u[i] * u[j]) ** 2
        for i in (0, 1)
        for j in (0, 1)
    )
    found = result(formula, head=ASKED, a=(point[0], u[0]), b=(point[1], u[1]))
    assert found.budget.higher[0].contribution ** 2 == approx(terms, rel=1e-3)


def test_the_terms_of_correlated_inputs():
    stated = 'correlations = [{ inputs = ["a", "b"], r = 0.6 }]'
    found = result("a * b", more=stated, a=(0, 2), b=(0, 3))
    assert found.budget.combined == approx(6 * math.sqrt(1 + 0.6**2))  # Isserlis' theorem


def test_the_terms_have_the_degrees_of_freedom_of_their_inputs():
    found = result("b + a ** 2", a=(0, normal(1, ", dof = 4")), b=(0, normal(1e-4, ", dof = 2")))
    assert found.budget.effective_dof == approx(4)


def test_terms_that_are_negative_do_not_lower_u():
    assert result("sin(a)", head=ASKED, a=(0, 0.3)).budget.combined == approx(0.3)


@pytest.mark.parametrize(
    ("formula", "u"),
    [
        ("max(a, b)", 0.3),
        ("max(b, a)", 0.3),
        ("min(a, b)", 0.3),
        ("abs(a - 1) - a", 0.2),
        ("abs(a - 1) + a", 0.2),
        ("abs(a + 0.1 + 0.2 - 1.3) - a", 0.2),  # a tie that floats do not see
        ("abs(a - 1) + abs(b - 1) + a - b", 2 * math.hypot(0.1, 0.3)),
        ("max(a, b) + min(a, b)", math.hypot(0.1, 0.3)),
        ("a if a >= 1 else 3 * a - 2", 0.3),
    ],
)
def test_at_a_kink_the_side_with_the_larger_u_is_taken(formula, u):
    found = result(formula, a=(1, 0.1), b=(1, 0.3))
    assert (found.budget.combined, sources(found)) == (approx(u), [])


def test_the_slope_is_that_of_the_branch_that_gave_the_value():
    found = result("a if c + 0.2 == 0.3 else 5 * a", more="constants.c = 0.1", a=(1, 0.1))
    assert (found.value, found.budget.combined) == (1, approx(0.1))


@pytest.mark.parametrize(
    ("formula", "u"),
    [
        ("a ** 3", math.sqrt(15)),
        ("a ** 4", math.sqrt(105 - 9)),
        ("a * b * c", 1),
        ("max(a - 1e-3, 0)", math.sqrt(1 / 2 - 1 / (2 * math.pi))),
        ("1 if a > 1e-3 else 0", 0.5),
    ],
)
def test_what_no_derivative_shows_is_integrated(formula, u):
    found = result(formula, a=(0, 1), b=(0, 1), c=(0, 1))
    assert (found.budget.combined, sources(found)) == (approx(u, rel=0.01), ["higher_order"])


def test_a_series_that_diverges_is_not_believed():
    assert result("sqrt(a)", a=(0.01, 1)).budget.combined == approx(5)


@pytest.mark.parametrize("formula", ["1 / a", "a ** -2", "1 / (a * a)", "tan(a)", "b + 1e-9 / a"])
def test_near_a_pole_there_is_no_u(formula):
    found = result(formula, a=(1, 0.3), b=(0, 1))
    assert found.budget is None
    assert "divisor may be zero" in found.message.en


def test_a_bounded_divisor_that_cannot_be_zero_has_a_u():
    assert result("1 / a", a=(1, bounded("rectangular", 0.5))).budget


def test_a_spread_whose_square_no_float_holds():
    found = result("10 ** c if a > 0 else 0", more="constants.c = 200", a=(0, 1))
    assert found.budget.combined == approx(0.5e200, rel=0.01)


def test_float_noise_is_no_non_linearity():
    found = result("a * b", a=(10**7, 2e-8), b=(1, 1e-15))
    assert (found.budget.combined, sources(found)) == (approx(math.hypot(2e-8, 1e-8)), [])
