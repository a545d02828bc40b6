"""Tells a decimal comma from a decimal point, and either from a mark between thousands."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from labcal.compute.text import excerpt
from labcal.files.readers.mapping import QuestionError, ask

if TYPE_CHECKING:
    import polars as pl

MARKS = {"point": ".", "comma": ","}
# “1,234” may be either; “0,234”, “1,23” and “1234,567” have a decimal comma.
_EITHER = r"^[^0-9]*[1-9][0-9]{{0,2}}[{0}][0-9]{{3}}(?:$|[^0-9.,eE])"
_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}(?:[{0}][0-9]{{3}})+(?:[{1}][0-9]*)?"


@dataclass(frozen=True, slots=True)
class Notation:
    decimal: str  # point or comma
    doubtful: str = ""  # the marks that cannot be trusted before exactly three digits
    strict: bool = False  # the user has chosen, so the other mark is never a decimal one

    def plain(self, digits: str) -> str | None:
        """Digits with a decimal point and no other mark. None if that is in doubt."""
        if " " in digits or "'" in digits:
            if not re.fullmatch(_GROUPED.format(" '", ".,"), digits):
                return None
            return re.sub("[ ']", "", digits).replace(",", ".")
        if self.doubtful and re.search(_EITHER.format(self.doubtful), digits):
            return None
        mark = MARKS[self.decimal]
        other = ".,".replace(mark, "")
        if other in digits:
            if re.fullmatch(_GROUPED.format(other, mark), digits):
                digits = digits.replace(other, "")
            elif self.strict:
                return None
        digits = digits.replace(",", ".")
        return digits if digits.count(".") < 2 else None


def find_notation(texts: pl.Series, delimiter: str | None, chosen: str = "") -> Notation:
    if chosen:
        return Notation(chosen, strict=True)
    commas = texts.filter(texts.str.contains_any([",", "，"])).str.replace("，", ",")
    if not len(commas) and (delimiter in (",", None) or _shows_decimal(texts.head(1000), ".")):
        return Notation("point")
    points = texts.filter(texts.str.contains(".", literal=True))
    comma, point = _shows_decimal(commas, ","), _shows_decimal(points, ".")
    # Beside whole numbers such as 987, 1.234 is likely to be a thousand and more.
    whole = texts.str.contains("^[1-9][0-9]{0,2}$").any()
    if comma and point:
        return Notation("comma" if len(commas) > len(points) else "point", ".,")
    if comma:
        return Notation("comma", "" if commas.str.contains(r"\.[0-9]{3},").any() else ".")
    if point:
        grouped = delimiter == "," or points.str.contains(r",[0-9]{3}\.").any()
        return Notation("point", "" if grouped else ",")
    if not len(commas):
        return Notation("point", "." if whole else "")
    if delimiter == ";" and not whole and not len(points):
        return Notation("comma")
    return Notation("point", ".,")


def _shows_decimal(texts: pl.Series, mark: str) -> bool:
    last = texts.str.contains(rf"^[^{mark}]*[0-9][{mark}][0-9]+[^.,]*$")
    return bool((last & ~texts.str.contains(_EITHER.format(mark))).any())


def unclear_decimal(text: str) -> QuestionError:
    return ask(
        "decimal",
        list(MARKS),
        "The decimal mark of “{text}” is in doubt. Give --decimal point or --decimal comma, or "
        "leave it out with --missing “{text}”.",
        "无法确定“{text}”的小数点。请指定 --decimal point 或 --decimal comma，"
        "或用 --missing “{text}” 剔除。",
        text=excerpt(text),
    )
