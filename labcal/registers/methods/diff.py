"""The lines in which two texts differ."""

from difflib import SequenceMatcher
from typing import NamedTuple

_CONTEXT = 2
# Matching lines takes quadratic time at worst. Above this, all that lies between the first and the
# last difference is shown as replaced.
_MOST_PAIRS = 4_000_000


class DiffLine(NamedTuple):
    sign: str  # +, − or nothing
    before: int | None
    after: int | None
    text: str


def _shared(first: list[str], second: list[str]) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((n for n, (a, b) in pairs if a != b), min(len(first), len(second)))


def differences(before: str, after: str) -> list[list[DiffLine]]:
    """Each run of changed lines, with a few around it."""
    old, new = before.split("\n"), after.split("\n")
    head = _shared(old, new)
    tail = _shared(old[head:][::-1], new[head:][::-1])
    skipped, spare = max(0, head - _CONTEXT), max(0, tail - _CONTEXT)
    old, new = old[skipped : len(old) - spare], new[skipped : len(new) - spare]
    if len(old) * len(new) > _MOST_PAIRS:
        runs = [[("replace", 0, len(old), 0, len(new))]]
    else:
        runs = [[*run] for run in SequenceMatcher(None, old, new).get_grouped_opcodes(_CONTEXT)]
    found, first = [], skipped + 1
    for run in runs:
        lines = []
        for kind, i, i_end, j, j_end in run:
            if kind == "equal":
                lines += [
                    DiffLine("", first + n, first + n - i + j, old[n]) for n in range(i, i_end)
                ]
            else:
                lines += [DiffLine("−", first + n, None, old[n]) for n in range(i, i_end)]
                lines += [DiffLine("+", None, first + n, new[n]) for n in range(j, j_end)]
        found.append(lines)
    return found
