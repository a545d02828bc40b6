"""A result in the forms a) to d) of clause 7."""

import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

from labcal.compute.numbers import parse_number
from labcal.compute.text import bad
from labcal.files.timeseries.words import Json, Words


class Form(NamedTuple):
    symbol: str
    dof: str
    name: Words


FORMS = {
    "a": Form(
        "u",
        "f_eff",
        Words(
            "Combined standard uncertainty",
            "合成标准不确定度",
            "Суммарная стандартная неопределённость",
        ),
    ),
    "b": Form(
        "U", "f_eff", Words("Expanded uncertainty", "扩展不确定度", "Расширенная неопределённость")
    ),
    "c": Form(
        "u_M",
        "f_M",
        Words(
            "Standard uncertainty from the measuring system",
            "测量系统引入的标准不确定度",
            "Стандартная неопределённость, обусловленная измерительной системой",
        ),
    ),
    "d": Form(
        "u_S",
        "f_S",
        Words(
            "Standard uncertainty from incomplete coverage",
            "时间覆盖不全引入的标准不确定度",
            "Стандартная неопределённость, обусловленная неполным охватом",
        ),
    ),
}


class Statement(NamedTuple):
    form: str
    name: Words
    symbol: str
    mean: str
    absolute: str
    relative: str | None
    details: str


def parse_probability(text: str) -> float:
    if not Fraction(1, 2) <= (p := parse_number(text).value) <= Fraction("0.9999"):
        raise bad(
            "p lies from 0.5 to 0.9999, and is usually 0.95.",
            "p 应在 0.5 与 0.9999 之间，通常为 0.95。",
        )
    return float(p)


def show_dof(dof: float | None) -> str:
    """Whole and rounded down, as k takes it."""
    return "∞" if dof is None else str(math.floor(round(dof, 9)))


def show_k(k: float) -> str:
    """The conventional 2 is exact; Student's t has two decimals."""
    return "2" if k == 2 else f"{k:.2f}"


def statements(result: Json, forms: Collection[str] = tuple(FORMS)) -> Iterator[Statement]:
    for letter, form in FORMS.items():
        if letter in forms:
            details = [f"{form.dof} = {show_dof(result[form.dof])}"]
            if form.symbol == "U":
                details[:0] = [f"p = {result['p']:g}", f"k = {show_k(result['k'])}"]
            stated = result["reported"][form.symbol]
            yield Statement(letter, form.name, form.symbol, **stated, details="; ".join(details))
