"""The unit of each value of a series, and the conversion of mixed ones."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from labcal.compute.numbers import parse_positive
from labcal.compute.text import InputError, excerpt
from labcal.files.readers.entries import Entries
from labcal.files.readers.mapping import QuestionError, ask
from labcal.files.readers.series_types import Doubt, Options
from labcal.files.readers.values import Values
from labcal.files.readers.vocabulary import ASIDE, UNITS, is_named, is_unit, plain, split_unit

_FACTOR = re.compile(r"(?<![a-z])[x×*÷] ?\d|/ ?10+$|(?<![\w.,])(?:0[.,]0*1|1e-?\d|^10+)(?![\d.,])")
# A duration, a reference temperature or pressure, a unit's symbol, a formula: none is a factor.
_HARMLESS = re.compile(r"\d[\d.,]* ?-?(?:h\w*|min\w*|°? ?[ck]|[hk]pa|[μu]m)\b|\bin\b")
_SYMBOL = re.compile(r"\W*|[a-zμ°%]{1,3}[\d.,]*|[a-zμ#]+ ?/ ?[a-z]+\d?")
# What a wrong code page, or a lost character, makes of µ and ³.
_GARBLED = re.compile(
    r"\ufffd|[À-ɏ]{2}/|[^\x00-\x7fμ·°а-я克]g{0,2}(?:mol)?/n?m|g/n?m(?![a-z23^ )\]]|$)"
)


@dataclass(frozen=True, slots=True)
class Units:
    names: list[str]
    kinds: NDArray[np.int32] | None = None  # each entry's place in `names`, if there are several


def find_units(entries: Entries, values: Values, options: Options) -> Units:
    """Converts `values` by the scale, and to the unit that is wanted, if one is."""
    units, wanted = _as_written(entries, values), options.unit
    cells = [] if entries.units is None else entries.units.unique().sort().head(100).to_list()
    unknown = [t for t in entries.heading + cells if not split_unit(t)[0]]
    garbled = [text for text in unknown if _GARBLED.search(plain(text))]
    questions = [_garbled(garbled[0])] if garbled and not wanted else []
    if options.scale:
        values.numbers = values.numbers * _scale(options.scale)
    elif words := _qualifier([t for t in entries.heading if t not in garbled], cells):
        questions.append(_qualified(words))
    values.doubts += [
        Doubt.of_heading(np.flatnonzero(~np.isnan(values.numbers)), q) for q in questions
    ]
    if not wanted:
        return units
    wanted, values.numbers = split_unit(wanted)[0] or wanted.strip(), values.numbers.copy()
    kinds = np.zeros(len(values.numbers), np.int32) if units.kinds is None else units.kinds
    for place, name in enumerate(units.names):
        if name in ("", wanted, *garbled):
            continue
        where = np.flatnonzero((kinds == place) & ~np.isnan(values.numbers))
        if _convertible(name, wanted):
            values.numbers[where] = values.numbers[where] * UNITS[name][1] / UNITS[wanted][1]
        else:
            values.doubts.append(_inconvertible(where, name, wanted))
    return Units([wanted])


def _qualifier(heading: list[str], cells: list[str]) -> str:
    """Words about the values that labcal does not know, and that may state a factor."""
    for text in heading[:1] + [text for text in heading[1:] + cells if split_unit(text)[0]]:
        if _FACTOR.search(_HARMLESS.sub("", split_unit(text)[1])):
            return text
    for aside in ASIDE.findall(plain(" ".join(heading))):
        rest = _HARMLESS.sub("", split_unit(aside)[1]).strip(" ,;")
        known = is_unit(rest) or is_named(rest, "pollutant") or is_named(rest, "summary")
        if not known and not _SYMBOL.fullmatch(rest):
            return str(aside)
    return ""


def _qualified(words: str) -> QuestionError:
    return ask(
        "scale",
        ("1", "0.1", "0.01", "0.001", "10", "100", "1000"),
        "The values are headed “{words}”, which may change their meaning. Give --scale 1 to take "
        "them as they stand, or the factor to multiply them by, as in --scale 0.1.",
        "数值的表头注有“{words}”，可能改变其含义。按原值读取请用 --scale 1，"
        "否则请给出应乘的系数，例如 --scale 0.1。",
        words=excerpt(words, 80),
    )


def _scale(text: str) -> float:
    try:
        return float(parse_positive(text).value)
    except InputError as error:
        raise QuestionError(error.text.at("--scale"), "scale") from error


def _garbled(text: str) -> QuestionError:
    return ask(
        "unit",
        ["µg/m³", "mg/m³", "ng/m³"],
        "The unit in “{text}” is garbled. Give the right --encoding, or say what it is, as in "
        "--unit µg/m³.",
        "“{text}”中的单位是乱码。请指定正确的 --encoding，或说明其单位，例如 --unit µg/m³。",
        text=excerpt(text),
    )


def _as_written(entries: Entries, values: Values) -> Units:
    cells, flags = None, [(column, True) for column in entries.flags.values()]
    for source, strict in (values.units, True), (entries.units, False), *flags:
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
    return Doubt.of(where, error)


def mixed_units(first: str, other: str) -> QuestionError:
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
