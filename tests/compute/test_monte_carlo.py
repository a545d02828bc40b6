"""Against the tables of JCGM 101 and closed forms. Tolerances are some five standard errors."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from labcal.compute import trials
from labcal.compute.arithmetic import FUNCTIONS
from labcal.compute.arrays import ELEMENTWISE
from labcal.compute.budget import TOGETHER, Component, Correlation, Model, combine
from labcal.compute.formula import Formula
from labcal.compute.monte_carlo import simulate, tolerance
from labcal.compute.text import BLANK, InputError

ROOT_3 = math.sqrt(3)


def part(name, u, distribution="normal", dof=math.inf, ensemble="", source="stated"):
    return Component(name, source, BLANK, distribution, u, "", dof, ensemble)


def together(name, u, dof):
    return part(name, u, dof=dof, ensemble="passes", source=TOGETHER)


def model(formula, *parts, correlations=(), **values):
    factors = {each.input: Fraction(1) for each in parts}
    exact = {name: Fraction(value) for name, value in (dict.fromkeys(factors, 0) | values).items()}
    return Model(Formula(formula), exact, factors, Fraction(1), parts, tuple(correlations))


def run(given, k=1.959964, p=0.95, **options):
    """Through strict JSON, which has neither NaN nor infinity."""
    return json.loads(json.dumps(simulate(given, k, p, **options).as_json(), allow_nan=False))


def at_first_order(given, **options):
    return run(given, budget=combine(given.components, given.slopes()), **options)


def distributions(result):
    return [each["distribution"] for each in result["inputs"]]


def notes(result):
    return " ".join(note["en"] for note in result["notes"])


def additive(distribution, last=1):
    parts = [part(name, 1, distribution) for name in "abc"]
    return model("a + b + c + d", *parts, part("d", last, distribution))


@pytest.mark.parametrize(("distribution", "end"), [("normal", 3.92), ("rectangular", 3.88)])
def test_jcgm_101_tables_2_and_3_validate_the_additive_model(distribution, end):
    result = run(additive(distribution), trials=4 * 10**6)
    assert (result["mean"], result["sd"]) == approx((0, 2), abs=0.005)
    assert result["interval"] == approx([-end, end], abs=0.012)
    assert result["gum_interval"] == approx([-3.92, 3.92], abs=0.005)
    assert (result["delta"], result["validated"]) == (0.05, True)


def test_jcgm_101_table_4_does_not_validate_one_dominant_rectangle():
    result = run(additive("rectangular", last=10))
    assert result["sd"] == approx(math.sqrt(103), abs=0.03)
    assert result["interval"] == approx([-17.0, 17.0], abs=0.06)
    assert result["gum_interval"] == approx([-19.9, 19.9], abs=0.05)
    assert (result["d_low"], result["d_high"]) == approx((2.9, 2.9), abs=0.1)
    assert (result["delta"], result["validated"], result["stable"]) == (0.5, False, True)
    assert "is wider" in result["verdict"]["en"]


def test_jcgm_101_table_6_does_not_validate_the_mass_calibration():
    mass = model(
        "(m + dm) * (1 + (air - 1.2) * (1 / w - 1 / r)) - 100000",
        part("m", 0.050),
        part("dm", 0.020),
        part("air", 0.1 / ROOT_3, "rectangular"),
        part("w", 1000 / ROOT_3, "rectangular"),
        part("r", 50 / ROOT_3, "rectangular"),
        **{"m": 100000, "dm": "1.234", "air": "1.2", "w": 8000, "r": 8000},
    )
    assert run(mass)["gum_interval"] == approx([1.0870, 1.3810], abs=1e-4)  # with higher terms
    result = at_first_order(mass)
    assert result["gum_interval"] == approx([1.1285, 1.3395], abs=1e-4)
    assert (result["mean"], result["sd"]) == approx((1.2341, 0.0754), abs=4e-4)
    # The table's interval is the shortest one, to δ = 0.005; the distribution is symmetric.
    assert result["interval"] == approx([1.0834, 1.3825], abs=0.002)
    assert (result["d_low"], result["d_high"]) == approx((0.0451, 0.0430), abs=0.002)
    assert (result["validated"], result["stable"]) == (False, True)
    assert "is narrower" in result["verdict"]["en"]


@pytest.mark.parametrize(
    ("component", "name", "law"),
    [
        (part("x", 2), "normal", stats.norm(0, 2)),
        (part("x", 1 / ROOT_3, "rectangular", dof=2), "rectangular", stats.uniform(-1, 2)),
        (part("x", 1 / math.sqrt(6), "triangular"), "triangular", stats.triang(0.5, -1, 2)),
        (part("x", 1 / math.sqrt(2), "u_shaped"), "u_shaped", stats.arcsine(-1, 2)),
        *[(part("x", 2, dof=dof), "t", stats.t(dof, 0, 2)) for dof in (0.9, 2, 4.5, 9, 1e12)],
    ],
)
def test_each_distribution_has_its_closed_form(component, name, law):
    result = run(model("x", component))
    assert distributions(result) == [name]
    assert law.cdf(result["interval"]) == approx([0.025, 0.975], abs=8e-4)
    histogram = result["histogram"]
    edges = np.linspace(histogram["start"], histogram["stop"], len(histogram["counts"]) + 1)
    below = np.cumsum([histogram["below"], *histogram["counts"]])
    assert below / 10**6 == approx(law.cdf(edges), abs=0.002)
    assert below[-1] + histogram["above"] == 10**6


def test_a_t_is_scaled_by_u_and_so_has_a_larger_deviation():
    result = run(model("x", part("x", 0.1, dof=9), x=5), k=2.262157)
    assert (result["mean"], result["sd"]) == approx((5, 0.1 * math.sqrt(9 / 7)), abs=6e-4)
    assert result["validated"]


@pytest.mark.parametrize(("dof", "has_mean"), [(2, True), (1, False), (0.01, False)])
def test_few_degrees_of_freedom_leave_no_standard_deviation(dof, has_mean):
    result = run(model("x", part("x", 1, dof=dof)), trials=10**5)
    assert (result["sd"], result["mean"] is not None) == (None, has_mean)
    assert "ν ≤ 2 (x)" in notes(result)


def test_k_2_is_held_to_the_normal_probability_and_covers_82_percent_at_two_degrees():
    result = run(model("x", part("x", 1, dof=2)), k=2, p=None)
    assert result["p"] == approx(0.9545, abs=1e-6)
    assert result["gum_coverage"] == approx(2 / math.sqrt(6), abs=0.002)


def test_components_are_scaled_from_their_unit_and_the_result_to_its_own():
    values = {"p": Fraction(101_000), "q": Fraction(100_000), "s": [Fraction(400), Fraction(600)]}
    factors = {"p": Fraction(1000), "q": Fraction(1)}  # kPa and Pa, for a result in hPa
    parts = (part("p", 0.03), part("q", 40))
    result = run(Model(Formula("p - q - mean(s)"), values, factors, Fraction(100), parts))
    assert (result["mean"], result["sd"]) == approx((5, 0.5), abs=0.003)


def test_an_input_is_drawn_once_however_often_it_stands():
    assert run(model("x + x", part("x", 0.1)))["sd"] == approx(0.2, rel=0.005)


def test_an_ensemble_shares_its_chi_square():
    parts = [part("a", 3, dof=3, ensemble="study"), part("b", 4, dof=3, ensemble="study")]
    result = run(model("a + b", *parts))
    assert stats.t(3, 0, 5).cdf(result["interval"]) == approx([0.025, 0.975], abs=8e-4)


def test_inputs_read_together_are_a_multivariate_t():
    parts = [together("a", 3, 4), together("b", 4, 4)]
    result = run(model("a - b", *parts, correlations=[Correlation("a", "b", 0.875, True)]))
    assert distributions(result) == ["multivariate_t"] * 2
    assert stats.t(4, 0, 2).cdf(result["interval"]) == approx([0.025, 0.975], abs=8e-4)


def test_reading_together_leaves_the_other_components_independent():
    parts = [together("a", 3, 4), together("b", 3, 4), part("b", 1 / ROOT_3, "rectangular")]
    result = run(model("a - b", *parts, correlations=[Correlation("a", "b", 1, True)]))
    assert distributions(result)[-1] == "rectangular"
    assert result["interval"] == approx([-0.95, 0.95], abs=0.002)


@pytest.mark.parametrize(("r", "u"), [(1, 7), (-1, 3), (0.4, math.sqrt(37))])
def test_a_stated_correlation_makes_whole_inputs_jointly_normal(r, u):
    parts = [part("a", 3, "rectangular"), part("a", 4, dof=2), part("b", 2, "u_shaped")]
    result = run(model("a + b", *parts, correlations=[Correlation("a", "b", r)]))
    assert distributions(result) == ["joint_normal"] * 3
    assert "a, b" in result["inputs"][0]["description"]["en"]
    assert result["sd"] == approx(u, rel=0.004)
    assert result["interval"] == approx([-1.96 * u, 1.96 * u], rel=0.007)


def test_both_kinds_of_correlation_on_one_input_keep_their_covariances():
    parts = [together("a", 3, 4), part("a", 4), together("b", 2, 4), part("c", 1)]
    correlations = [Correlation("a", "b", 0.5, True), Correlation("a", "c", -0.6)]
    result = run(model("a + b + c", *parts, correlations=correlations))
    assert result["sd"] == approx(math.sqrt(25 + 4 + 1 + 6 - 6), rel=0.004)


def test_a_stated_correlation_of_zero_keeps_the_shapes():
    parts = [part("a", 1, "rectangular"), part("b", 1, "triangular")]
    given = model("a + b", *parts, correlations=[Correlation("a", "b", 0)])
    assert distributions(run(given, trials=10**4)) == ["rectangular", "triangular"]


def test_correlations_that_cannot_all_hold_are_refused():
    correlations = [Correlation("a", "b", 1), Correlation("a", "c", 1), Correlation("b", "c", -1)]
    with pytest.raises(InputError, match="a, b, c contradict"):
        run(model("a + b + c", *(part(name, 1) for name in "abc"), correlations=correlations))


@pytest.mark.parametrize(
    ("given", "value"),
    [
        (model("a - b", part("a", 0, dof=1), part("b", 0), a="10.3", b="10"), 0.3),
        (model("x - x", part("x", 0.1, dof=4), x=3), 0),
        (model("0 * x", part("x", 0)), 0),
        (
            model(
                "a - b",
                *(part(name, 0.3) for name in "ab"),
                correlations=[Correlation("a", "b", 1)],
                a="10.3",
                b="10",
            ),
            0.3,
        ),
    ],
)
def test_no_uncertainty_is_validated(given, value):
    result = run(given, trials=10**5)
    assert result["interval"] == approx([value, value], abs=1e-13)
    assert [result[key] for key in ("sd", "delta", "d_low", "d_high")] == [0, 0, 0, 0]
    assert (result["validated"], result["gum_coverage"], result["notes"]) == (True, 1, [])


def test_a_square_at_zero_has_a_spread_that_the_first_order_misses():
    result = at_first_order(model("x * x", part("x", 1)))
    assert stats.chi2(1).cdf(result["interval"]) == approx([0.025, 0.975], abs=8e-4)
    assert (result["gum_interval"], result["validated"]) == ([0, 0], False)


def test_a_skewed_result_is_called_one_sided():
    result = run(model("exp(x)", part("x", 0.3)))
    assert result["interval"] == approx(np.exp([-0.588, 0.588]), rel=0.005)
    assert "to one side" in result["verdict"]["en"]


@pytest.mark.parametrize("formula", ["sqrt(x)", "x**0.5", "log(x)", "x if sqrt(x) < 9 else 0"])
def test_trials_without_a_value_are_counted(formula):
    result = run(model(formula, part("x", 1), x=1))
    assert result["undefined_trials"] == approx(158_655, abs=2000)
    assert f"no value in {result['undefined_trials']} of the 1000000" in notes(result)


def test_no_trial_has_a_value():
    result = at_first_order(model("x if x == 1 else 1 / 0", part("x", 1), x=1), trials=10**5)
    assert (result["undefined_trials"], result["validated"]) == (10**5, False)
    assert result["interval"] is result["histogram"] is result["mean"] is None


def test_an_overflow_is_a_trial_without_a_value():
    assert at_first_order(model("exp(x)", part("x", 300)), trials=10**5)["undefined_trials"] > 0


@pytest.mark.parametrize(
    "formula",
    ["max(x, 0)", "-min(-x, 0)", "sqrt(x)**2 if 0 < x < 99 or x > 98 and x > 0 else 0"],
)
def test_a_choice_is_made_trial_by_trial(formula):
    result = run(model(formula, part("x", 1), x=1))
    assert result["undefined_trials"] == 0
    assert result["mean"] == approx(stats.norm.cdf(1) + stats.norm.pdf(1), abs=0.004)
    assert result["interval"] == approx([0, 2.96], abs=0.014)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_arrays_have_every_function(name):
    formula = Formula(f"{name}({', '.join('xy'[: FUNCTIONS[name]])}) ** y")
    exact = [formula.run({"x": Fraction(x), "y": Fraction(2)}) for x in (0.25, 0.5)]
    assert formula.run({"x": np.array([0.25, 0.5]), "y": 2.0}, ELEMENTWISE) == approx(exact)


def test_the_seed_decides_the_figures_and_the_cores_do_not():
    given = model("a * b", part("a", 1, dof=5), part("b", 1, "u_shaped"), a=3, b=4)
    one, *others = (run(given, trials=234_567, seed=7, workers=n) for n in (1, 2, 5))
    assert others == [one, one]
    assert run(given, trials=234_567, seed=8)["interval"] != one["interval"]


@pytest.mark.parametrize("margin", [9.0, -3.0], ids=["tails", "misleading first block"])
def test_the_summary_is_that_of_all_the_outcomes_sorted(monkeypatch, margin):
    monkeypatch.setattr(trials, "_MARGIN", margin)
    blocks = {}

    def outcomes(random, size):
        values = random.exponential(size=size)
        return blocks.setdefault(values[0], values)

    summary = trials.summarise(outcomes, trials=100_000, seed=1, probability=0.95, reach=1)
    ordered = np.sort(np.concatenate(list(blocks.values())))
    # JCGM 101, 7.7.2: q = 95 000 and r = 2500, counted from 1.
    assert (summary.low.value, summary.high.value) == (ordered[2499], ordered[97_499])
    assert (summary.mean, summary.deviation) == approx((ordered.mean(), ordered.std(ddof=1)))
    assert summary.within == np.count_nonzero(ordered <= 1)


def test_too_few_trials_are_said_to_leave_the_verdict_open():
    few, many = (run(additive("normal"), trials=n) for n in (10**4, 10**6))
    assert (few["stable"], many["stable"]) == (False, True)
    assert "too few" in notes(few)
    standard_error = math.sqrt(0.025 * 0.975 / 10**6) / stats.norm(0, 2).pdf(3.92)
    assert many["sampling_error"] == approx([3 * standard_error] * 2, rel=0.15)


def test_a_probability_beyond_the_trials_is_not_stable():
    result = run(additive("normal"), k=6, p=None, trials=10**4)
    assert (result["sampling_error"], result["stable"]) == ([None, None], False)


def test_an_uncertainty_finer_than_a_float_is_noted():
    given = model("f - 10000000", part("f", 1e-9), f=10**7)
    assert "16 digits" in notes(run(given, trials=10**4))


@pytest.mark.parametrize(
    ("u", "delta"), [(0.00035, 0.000005), (2.0, 0.05), (10.1, 0.5), (0.0996, 0.005), (994, 5)]
)
def test_delta_is_half_the_last_of_two_digits(u, delta):
    assert tolerance(u) == delta


@pytest.mark.parametrize("options", [{"trials": 9999}, {"trials": 10**7 + 1}, {"seed": -1}])
def test_limits(options):
    with pytest.raises(InputError, match="10000 to 10000000 trials"):
        run(additive("normal"), **options)
