"""Finds, by their shape alone, the unread columns that single out some of a period's values."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from labcal.compute.text import excerpt
from labcal.files.readers.columns import marks_in
from labcal.files.readers.entries import Entries
from labcal.files.readers.flags import told
from labcal.files.readers.mapping import ask, listed
from labcal.files.readers.series_types import Doubt, Options
from labcal.files.readers.values import Values
from labcal.files.readers.vocabulary import NO_VALUE, plain

_USUAL = 0.8
# Spread by the golden ratio, so that no daily or hourly pattern fills the sample.
_SAMPLE = np.arange(500) * 0.6180339887 % 1


def apply_marks(entries: Entries, values: Values, options: Options) -> list[str]:
    """Leaves out the rows that `--missing COLUMN=VALUE` names, and lists those marks."""
    body, applied = entries.body, []
    for index, name in enumerate(body.heading.names):
        if (said := marks_in(name, options)) and name not in entries.flags:
            cells, own = body.column(index), replace(options, missing=said)
            marks = [c for c in cells.unique().sort() if told(plain(c), own, name) is False]
            marked = np.repeat(cells.is_in(marks).to_numpy(), len(entries.rows) // len(cells))
            values.leave_out(marked & (values.causes == 0), "flagged")
            applied += [f"{name}={excerpt(mark)}" for mark in marks[:20]]
    return applied


def marked_values(
    entries: Entries, chosen: NDArray[np.int32], real: NDArray[np.int32], options: Options
) -> Iterator[Doubt]:
    """`chosen` are the period's entries, and `real` those that would be averaged."""
    body = entries.body
    found: dict[bytes, tuple[NDArray[np.int32], list[tuple[str, str, list[str]]]]] = {}
    each = len(entries.rows) // len(body.rows)
    for index in entries.unread if len(real) else ():
        name, column = body.heading.names[index], body.column(index)
        for pool in (real, chosen):
            sample = column[pool[(_SAMPLE * len(pool)).astype(int)] // each]
            if (sample == (usual := sample.mode().sort()[0])).sum() > 0.7 * len(sample):
                cells = column[pool // each]
                if (cells == usual).sum() >= _USUAL * len(cells):
                    break
        else:
            continue
        cells = cells if pool is real else column[real // each]
        others = cells.filter(cells != usual).unique(maintain_order=True).to_list()
        if (len(others) == 1 and usual not in cells) or _is_quantity(others, body.sample(index)):
            continue
        kept = replace(options, keep=tuple(k for k in options.keep if "=" in k), missing=())
        marks = [m for m in others[:200] if plain(m) != plain(usual)]
        if marks := [m for m in marks if not told(plain(m), kept, name)]:
            where = real[cells.is_in(marks).to_numpy()]
            found.setdefault(where.tobytes(), (where, []))[1].append((name, usual, marks))
    for where, columns in found.values():
        yield _doubt(where, columns)


def _is_quantity(others: list[str], sample: list[str]) -> bool:
    """Rain is mostly zero too, but its other values have fractions, or are many."""
    figures = {cell for cell in others[:2000] + sample if re.fullmatch(r"-?\d+([.,]\d+)?", cell)}
    fractions = any(re.search(r"[.,]0*[1-9]", cell) for cell in figures)
    words = [cell for cell in others[:2000] if re.search(r"[^\W\d]{2}", cell)]
    return (fractions or len(figures) > 20) and set(map(plain, words)) <= NO_VALUE


def _doubt(where: NDArray[np.int32], columns: list[tuple[str, str, list[str]]]) -> Doubt:
    """Columns that mark the same rows make one question."""
    name, usual, marks = columns[0]
    choices = [f"{name}={mark}" for mark in marks[:20]]
    if not usual and (len(marks) > 1 or not re.fullmatch(r"[\w ]{1,40}", marks[0])):
        choices.insert(0, f"{name}=*")
    question = ask(
        "missing",
        choices,
        "Unlike in most rows, {marks} stands beside the value. Give --missing “{choice}” to leave "
        "such values out, or --keep “{choice}” to average them.",
        "与多数行不同，该数值旁标有 {marks}。剔除此类数值请用 --missing “{choice}”，"
        "保留请用 --keep “{choice}”。",
        marks=listed([f"{each}={mark}" for each, _, own in columns for mark in own[:4]], 8),
        choice=excerpt(choices[0], 200),
    )
    question.column = name
    return Doubt.of(where, question)
