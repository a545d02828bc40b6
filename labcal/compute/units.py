"""Units, as exact factors taken from Pint."""

import re
import threading
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from labcal.compute.numbers import Number, as_meant, split_number
from labcal.compute.text import InputError, bad, excerpt

Dimension = frozenset[tuple[str, Fraction]]
DIMENSIONLESS: Dimension = frozenset()

_RATIOS = {"1": Fraction(1)} | dict.fromkeys(("%", "%RH", "%FS"), Fraction(1, 100))
# Each is a scale of its own, which converts to no other.
_SCALES = ("dB", "pH", "NTU", "%LEL")
_FOR_PINT = {
    "′": "arcmin",
    "″": "arcsec",
    "r/min": "1/min",
    "rpm": "1/min",
    "rps": "1/s",
    "r/s": "1/s",
    "Nm": "N*m",
    "ppb": "nmol/mol",
    "‰": "mmol/mol",
}
# Pint knows these as something else than a laboratory means.
_FALSE_FRIENDS = re.compile(r"(?<![A-Za-z])(?:Nm|mil|rpm|rps)(?![A-Za-z])")
_SPELLINGS = {"kpa": "kPa", "KPa": "kPa", "Kpa": "kPa", "KPA": "kPa", "pa": "Pa", "hpa": "hPa"}
# Pint evaluates expressions, so it is only ever shown names with one-digit powers.
_TERM = r"[A-Za-z°μΩ]{1,12}(?:H2O)?(?:\^?-?[1-4])?"
_SYMBOL = re.compile(rf"(?:1/)?{_TERM}(?:[/*·]{_TERM}){{0,3}}")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_pint_lock = threading.Lock()


@dataclass(frozen=True, slots=True)
class Unit:
    symbol: str
    factor: Fraction
    offset: Fraction
    dimension: Dimension
    is_angle: bool = False

    @property
    def is_scaled(self) -> bool:
        """Of a plain number, but not in ones: %, 1e-6, °."""
        return not self.dimension and self.factor != 1

    @property
    def shown(self) -> str:
        return show_unit(self.symbol)


@dataclass(frozen=True, slots=True)
class Amount:
    number: Number
    unit: Unit

    def __str__(self) -> str:
        return f"{self.number.text} {self.unit.symbol}"

    @property
    def shown(self) -> str:
        return with_unit(self.number.text, self.unit.symbol)

    @property
    def base(self) -> Fraction:
        """As a formula takes it."""
        return self.number.value * self.unit.factor

    def difference_in(self, unit: Unit) -> Fraction:
        """As an error or an uncertainty: 5 °C is 5 K."""
        if self.unit is unit:
            return self.number.value
        require_convertible(self.unit, unit)
        return self.number.value * self.unit.factor / unit.factor

    def level_in(self, unit: Unit) -> Fraction:
        """As a place on the scale: 5 °C is 278.15 K."""
        if self.unit is unit:
            return self.number.value
        return self.difference_in(unit) + (self.unit.offset - unit.offset) / unit.factor


def show_unit(symbol: str) -> str:
    """As a page prints it: 1e-6 is ×10⁻⁶, and 1 is nothing."""
    if symbol.startswith("1e-"):
        return f"×10⁻{_RAISED[int(symbol[3])]}"
    return "" if symbol == "1" else symbol.strip("{}")


def with_unit(number: str, symbol: str) -> str:
    shown = show_unit(symbol)
    return f"{number} {shown}" if shown and shown[0] != "×" and shown != "°" else number + shown


def require_convertible(given: Unit, wanted: Unit) -> None:
    mixed = given.is_angle != wanted.is_angle and "1" not in (given.symbol, wanted.symbol)
    if given.dimension != wanted.dimension or mixed:
        raise bad(
            "{given} does not convert to {wanted}. Use a unit of the same quantity.",
            "{given} 不能换算为 {wanted}。请使用同一量的单位。",
            given=given.symbol,
            wanted=wanted.symbol,
        )


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)


def parse_unit(text: str) -> Unit:
    symbol = as_meant(text).replace(" ", "")
    if power := re.fullmatch(rf"[×xX*]?10(?:\^?-([1-9])|⁻([{_RAISED[1:]}]))", symbol):
        symbol = f"1e-{power[1] or _RAISED.index(power[2])}"
    return _unit(_SPELLINGS.get(symbol, symbol))


@lru_cache(maxsize=512)
def _unit(symbol: str) -> Unit:
    if symbol in _RATIOS:
        return Unit(symbol, _RATIOS[symbol], Fraction(0), DIMENSIONLESS)
    if re.fullmatch(r"1e-[1-9]", symbol):
        return Unit(symbol, Fraction(symbol), Fraction(0), DIMENSIONLESS)
    if symbol in _SCALES or re.fullmatch(r"\{[^{}\[\]]{1,16}\}", symbol):
        return Unit(
            symbol, Fraction(1), Fraction(0), frozenset({(symbol.strip("{}"), Fraction(1))})
        )
    spelled = unicodedata.normalize("NFKC", _FOR_PINT.get(symbol, symbol)).replace("−", "-")
    # a/(b·c) is a/b/c.
    spelled = re.sub(r"/\(([^()/]+)\)$", lambda m: "/" + re.sub("[·*]", "/", m[1]), spelled)
    spelled = re.sub(r"^%(?=/)", "percent", spelled)
    if not _SYMBOL.fullmatch(spelled) or _FALSE_FRIENDS.search(spelled):
        raise _unknown(symbol)
    expression = re.sub(r"(?!^)\^?(-?[1-4])(?!O)", r"**\1", spelled).replace("·", "*")
    with _pint_lock:
        quantity = _registry().Quantity
        try:
            zero, one = (quantity(Fraction(x), expression).to_root_units() for x in (0, 1))
            factor, offset = Fraction(one.magnitude - zero.magnitude), Fraction(zero.magnitude)
        except Exception as error:  # Pint raises many unrelated kinds for a bad name
            raise _unknown(symbol) from error
        dimension = frozenset((name, Fraction(p)) for name, p in one.dimensionality.items())
    return Unit(symbol, factor, offset, dimension, dict(one.unit_items()) == {"radian": 1})


def _unknown(symbol: str) -> InputError:
    return bad(
        "“{unit}” is not a known unit. Write it like kPa, °C, L/min or s/d, "
        "or in braces if it is a scale of its own: {{HRC}}.",
        "无法识别单位“{unit}”。请写成 kPa、°C、L/min 或 s/d 的形式；"
        "自成一体的标度写在花括号内，如 {{HRC}}。",
        unit=excerpt(symbol),
    )


@lru_cache(maxsize=1024)
def parse_amount(text: str) -> Amount:
    """Reads a number with its unit, such as `100 Pa`."""
    number, symbol = split_number(text)
    if not symbol:
        raise bad(
            "“{text}” has no unit. Write it after the number, as in 100 Pa or 0.5 °C.",
            "“{text}”缺少单位。请在数值后写明，例如 100 Pa 或 0.5 °C。",
            text=excerpt(text),
        )
    return Amount(number, parse_unit(symbol))
