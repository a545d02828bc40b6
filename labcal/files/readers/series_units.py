"""The unit of each value of a series, and the conversion of mixed ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.text import InputError, excerpt
from labcal.files.readers.entries import Entries
from labcal.files.readers.series_types import Doubt, ask
from labcal.files.readers.values import Values
from labcal.files.readers.vocabulary import UNITS, split_unit


@dataclass(frozen=True, slots=True)
class Units:
    names: list[str]
    kinds: NDArray[np.int32] | None = None  # each entry's place in `names`, if there are several


def find_units(entries: Entries, values: Values, wanted: str) -> Units:
    """Converts `values` to the unit `wanted`, if one is."""
    units = _as_written(entries, values)
    if not wanted:
        return units
    wanted = split_unit(wanted)[0] or wanted.strip()
    kinds = np.zeros(len(values.numbers), np.int32) if units.kinds is None else units.kinds
    for place, name in enumerate(units.names):
        if name in ("", wanted):
            continue
        where = np.flatnonzero((kinds == place) & ~np.isnan(values.numbers))
        if _convertible(name, wanted):
            values.numbers[where] = values.numbers[where] * UNITS[name][1] / UNITS[wanted][1]
        else:
            values.doubts.append(_inconvertible(where, name, wanted))
    return Units([wanted])


def _as_written(entries: Entries, values: Values) -> Units:
    cells = None
    for source, strict in ((values.units, True), (entries.units, False), (entries.flags, True)):
        if source is None:
            continue
        names = {text: split_unit(text)[0] or ("" if strict else text) for text in source.unique()}
        if any(names.values()):
            found = source.replace_strict(names, return_dtype=pl.String)
            cells = found if cells is None else cells.zip_with(cells != "", found)
    if cells is None:
        return Units([entries.unit])
    used = cells.filter(pl.Series(~np.isnan(values.numbers))).unique(maintain_order=True).to_list()
    used = list(dict.fromkeys(filter(None, (name or entries.unit for name in used))))
    if len(used) < 2:
        return Units(used or [entries.unit])
    # Among several units, a value that names none is of the unit above it.
    cells = cells.replace("", entries.unit or None).forward_fill().backward_fill()
    kinds = cells.replace_strict(used, range(len(used)), default=0, return_dtype=pl.Int32)
    return Units(used, kinds.to_numpy())


def _convertible(one: str, other: str) -> bool:
    return one in UNITS and other in UNITS and UNITS[one][0] == UNITS[other][0]


def _inconvertible(where: NDArray[np.intp], name: str, wanted: str) -> Doubt:
    error = ask(
        "unit",
        [name],
        "A value in {name} cannot be converted to {wanted}. Change --unit, or choose the rows of "
        "one unit with --where.",
        "以 {name} 为单位的数值无法换算为 {wanted}。请修改 --unit，或用 --where 筛选同一单位的行。",
        name=excerpt(name),
        wanted=excerpt(wanted),
    )
    return Doubt(where, lambda _: error)


def mixed_units(first: str, other: str) -> InputError:
    if _convertible(first, other):
        return ask(
            "unit",
            [first, other],
            "The unit changes from {first} to {other}. Give --unit {first} to convert all values.",
            "单位由 {first} 变为 {other}。请用 --unit {first} 统一换算。",
            first=first,
            other=other,
        )
    return ask(
        "where",
        (),
        "The unit changes from {first} to {other}, and --unit cannot convert between them. Choose "
        "the rows of one unit with --where COLUMN=VALUE, or a period with one unit.",
        "单位由 {first} 变为 {other}，且 --unit 无法换算。请用 --where 列名=值 筛选同一单位的行，"
        "或选择单位一致的时段。",
        first=excerpt(first),
        other=excerpt(other),
    )
