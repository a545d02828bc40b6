"""A result's Monte Carlo cross-check, and its figures as a page or a report shows them."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from labcal.compute.monte_carlo import SEED, TRIALS, Simulation, simulate, tolerance
from labcal.compute.rounding import plain, round_value, significant
from labcal.compute.text import InputError, Text
from labcal.procedures.evaluation.results import Result

_NONE = "—"


def cross_check(result: Result, *, trials: int = TRIALS, seed: int = SEED) -> Simulation | None:
    """None for a result that has no uncertainty."""
    if not (result.model and result.budget and result.coverage_factor):
        return None
    probability = float(result.coverage_probability) if result.coverage_probability else None
    try:
        k, budget = float(result.coverage_factor), result.budget
        return simulate(result.model, k, probability, budget=budget, trials=trials, seed=seed)
    except InputError as error:
        raise error.at(result.label) from error


def figure_rows(simulation: Simulation, unit: str) -> Iterator[tuple[Text, str]]:
    """To one place beyond δ, so that a reader can repeat the comparison."""
    summary, interval = simulation.summary, simulation.interval
    finest = simulation.tolerance or tolerance(max(map(abs, simulation.shortfalls), default=0))
    places = 1 - Decimal(significant(finest)).adjusted()

    def number(value: float) -> str:
        return round_value(Fraction(value), places) if finest else plain(Fraction(value), 12)

    def amount(value: float | None) -> str:
        return _NONE if value is None else f"{number(value)} {unit}".rstrip()

    def span(low: float, high: float) -> str:
        return f"[{number(low)}, {number(high)}] {unit}".rstrip()

    yield Text("Coverage probability p", "包含概率 p"), _percent(simulation.probability)
    yield Text("GUM interval, y ± k·u_c", "GUM 区间 y ± k·u_c"), span(*simulation.gum_interval)
    if not (summary and interval):
        return
    d_low, d_high = map(abs, simulation.shortfalls)
    errors = [end.error for end in (summary.low, summary.high) if end.error is not None]
    yield Text("Monte Carlo interval", "蒙特卡洛区间"), span(*interval)
    yield Text("Gap at the lower end, d_low", "下端点之差 d_low"), amount(d_low)
    yield Text("Gap at the upper end, d_high", "上端点之差 d_high"), amount(d_high)
    yield (
        Text("Tolerance δ", "数值容差 δ"),
        f"{plain(Fraction(simulation.tolerance))} {unit}".rstrip(),
    )
    yield (
        Text("Sampling error of an end", "端点的抽样误差"),
        amount(max(errors) if len(errors) == 2 else None),
    )
    yield (
        Text("Trials inside the GUM interval", "落在 GUM 区间内的试验"),
        _percent(summary.within / summary.count),
    )
    yield Text("Mean of the trials", "试验的平均值"), amount(simulation.mean)
    yield Text("Their standard deviation", "试验的标准偏差"), amount(simulation.standard_deviation)


def _percent(share: float) -> str:
    return f"{100 * share:.2f} %"
