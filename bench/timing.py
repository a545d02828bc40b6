import statistics
import time
from collections.abc import Callable


def medians(*works: Callable[[], object], rounds: int) -> list[float]:
    """Milliseconds for each. They take turns, so that a busy moment slows them all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 3):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(1000 * (time.perf_counter() - start))
    return [statistics.median(taken[3:]) for taken in times]


def verdict(figure: float, target: float, unit: str = "") -> str:
    return (
        f"{figure:.3g}{unit} (target {target:g}{unit}: {'met' if figure <= target else 'MISSED'})"
    )
