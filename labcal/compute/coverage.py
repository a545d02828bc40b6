"""Student's t, for coverage factors and probabilities. SciPy is imported on first use."""

import math


def coverage_factor(probability: float, dof: float) -> float:
    """t at the degrees of freedom rounded down (GUM G.6.4), unless that would leave none."""
    from scipy import special

    upper = (1 + probability) / 2
    if dof > 1e9:
        return float(special.ndtri(upper))
    return float(special.stdtrit(math.floor(round(dof, 9)) or dof, upper))


def probability_below(x: float, dof: float) -> float:
    """Of a deviation of at most `x` standard uncertainties."""
    from scipy import special

    return float(special.ndtr(x) if dof > 1e9 else special.stdtr(dof, x))


def coverage_probability(k: float, dof: float | None) -> float:
    """What y ± k·u_c covers at these degrees of freedom. None stands for infinitely many."""
    return 2 * probability_below(k, math.inf if dof is None else dof) - 1
