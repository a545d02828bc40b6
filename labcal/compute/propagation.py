"""Takes a model to its budget: the worst side of a kink, shared standards and higher orders."""

import math
from collections.abc import Mapping, Sequence

from labcal.compute.budget import Budget, Component, Model, SharedError, combine
from labcal.compute.kinks import Side, sides
from labcal.compute.text import Text

SECOND_ORDER, HIGHER_ORDER = "second_order", "higher_order"

# Terms that raise u_c by no more than this factor are left out, unless they were asked for.
_MATERIAL = 1.1
# Second-order terms that overshoot the real spread by this factor come from a series that diverges.
_DIVERGENT = 3
# An input with less of a part in those terms is not named as their source.
_SLIGHT = 0.02
_ROUNDING = 1e-9
_LABELS = {
    SECOND_ORDER: Text(
        "Second-order terms in {inputs} (GUM 5.1.2)", "{inputs} 的二阶项（GUM 5.1.2）"
    ),
    HIGHER_ORDER: Text(
        "Further non-linearity in {inputs} (by numerical integration)",
        "{inputs} 的其余非线性影响（数值积分）",
    ),
}


def propagate(model: Model) -> Budget:
    """Raises `ArithmeticError` where the result has no finite slope or spread.

    Inputs from one standard are fully correlated or independent, whichever gives the larger u_c.
    """
    has_kinks = model.formula.has_branches
    found = sides(model.formula, model.values, model.input_uncertainties()) if has_kinks else [()]
    slopes = {side: model.slopes(side) for side in found}
    shared: list[SharedError] = []
    budget = _budget(model, slopes, shared)
    for error in model.shared_errors():
        correlated = _budget(model, slopes, [*shared, error])
        if correlated.combined > (1 + _ROUNDING) * budget.combined:
            budget, shared = correlated, [*shared, error]
    return budget


def _budget(
    model: Model, slopes: Mapping[Side, Mapping[str, float]], shared: Sequence[SharedError]
) -> Budget:
    budgets = {
        side: combine(model.components, own, model.correlations, shared)
        for side, own in slopes.items()
    }
    side = max(budgets, key=lambda each: budgets[each].combined)
    budget = budgets[side]
    if not math.isfinite(budget.combined + sum(line.share for line in budget.lines)):
        raise OverflowError
    curved = model.formula.nonlinear_in({c.input for c in model.components if c.u})
    if curved and (higher := _higher_terms(model, side, shared, budget, curved)):
        return combine(model.components, slopes[side], model.correlations, shared, higher)
    return budget


def _higher_terms(
    model: Model, side: Side, shared: Sequence[SharedError], budget: Budget, curved: set[str]
) -> list[Component]:
    # Deferred, as GTC is: these load NumPy.
    from labcal.compute import spread
    from labcal.compute.distributions import Inputs
    from labcal.compute.second_order import second_order_terms

    is_mild = spread.is_nearly_linear(model, budget)
    if is_mild and not model.second_order:
        return []
    inputs, u = Inputs(model, shared), budget.combined
    found: list[Component] = []
    noise = 10 * model.noise(budget, float(model.formula.run(model.values) / model.result_factor))
    real = 0.0 if is_mild else spread.standard_deviation(model, inputs, noise)
    loadings = inputs.loadings()
    if math.isfinite(terms := second_order_terms(model, side, loadings)):
        size = math.sqrt(max(terms, 0))  # they never lower u_c
        total = math.hypot(u, size)
        if (model.second_order or total > _MATERIAL * u) and total <= _DIVERGENT * max(u, real):
            weights = dict.fromkeys(curved, 1.0)
            for name in curved if size else ():
                rest = second_order_terms(model, side, loadings, without=name)
                weights[name] = min(1.0, abs(1 - rest / terms))
            weights = {name: weight for name, weight in weights.items() if weight > _SLIGHT}
            found.append(_term(model, SECOND_ORDER, size, weights))
            u = total
    if real > _MATERIAL * u:
        size = real * math.sqrt(1 - (u / real) ** 2)
        found.append(_term(model, HIGHER_ORDER, size, dict.fromkeys(curved, 1.0)))
    return found


def _term(model: Model, source: str, size: float, weights: Mapping[str, float]) -> Component:
    """`weights` give each input's part in the term, and so decide its ν."""
    u = model.input_uncertainties()
    inverse = sum(
        (weights[c.input] * (c.u * float(model.factors[c.input]) / u[c.input]) ** 2) ** 2 / c.dof
        for c in model.components
        if c.input in weights and c.u
    )
    fewest = min(c.dof for c in model.components if c.u)
    dof = max(1 / inverse, fewest) if inverse else math.inf
    label = _LABELS[source].format(inputs=", ".join(n for n in model.factors if n in weights))
    return Component("", source, label, "normal", size, model.unit, dof)
