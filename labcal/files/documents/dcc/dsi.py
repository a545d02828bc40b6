"""A unit as D-SI writes it, or the way from it to one that D-SI has."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from labcal.compute.text import InputError
from labcal.compute.unit_names import TURNS
from labcal.compute.units import Unit, listed, parse_unit, ratio, show_unit, terms

ONE, PERCENT, PPM, KELVIN = "\\one", "\\percent", "\\ppm", "\\kelvin"

_PREFIXES = {
    "a": ("atto", -18), "f": ("femto", -15), "p": ("pico", -12), "n": ("nano", -9),
    "μ": ("micro", -6), "u": ("micro", -6), "m": ("milli", -3), "c": ("centi", -2),
    "d": ("deci", -1), "da": ("deca", 1), "h": ("hecto", 2), "k": ("kilo", 3), "M": ("mega", 6),
    "G": ("giga", 9), "T": ("tera", 12), "P": ("peta", 15), "E": ("exa", 18),
}  # fmt: skip
_WITH_PREFIXES = {
    "m": "metre", "g": "gram", "s": "second", "A": "ampere", "K": "kelvin", "mol": "mole",
    "cd": "candela", "rad": "radian", "sr": "steradian", "Hz": "hertz", "N": "newton",
    "Pa": "pascal", "J": "joule", "W": "watt", "C": "coulomb", "V": "volt", "F": "farad",
    "Ω": "ohm", "ohm": "ohm", "S": "siemens", "Wb": "weber", "T": "tesla", "H": "henry",
    "lm": "lumen", "lx": "lux", "Bq": "becquerel", "Gy": "gray", "Sv": "sievert", "kat": "katal",
    "L": "litre", "l": "litre", "eV": "electronvolt", "bit": "bit", "B": "byte",
}  # fmt: skip
_WITHOUT_PREFIXES = {
    "kg": "kilogram", "t": "tonne", "ha": "hectare", "°C": "degreecelsius",
    "degC": "degreecelsius", "min": "minute", "h": "hour", "d": "day", "°": "degree",
    "deg": "degree", "′": "arcminute", "arcmin": "arcminute", "′′": "arcsecond",
    "arcsec": "arcsecond", "dB": "decibel",
}  # fmt: skip
# D-SI gives these no power.
_RATIOS = {"1": ONE, "%": PERCENT, "1e-2": PERCENT, "ppm": PPM, "1e-6": PPM}
# The number stands, but D-SI cannot say of what it is a share.
_QUALIFIED = dict.fromkeys(("%RH", "%FS", "%LEL", "%vol", "%VOL"), PERCENT)
_BASE = {
    "[mass]": "kg", "[length]": "m", "[time]": "s", "[current]": "A", "[temperature]": "K",
    "[substance]": "mol", "[luminosity]": "cd",
}  # fmt: skip
_DERIVED = ("Pa", "N", "J", "W")


@dataclass(frozen=True, slots=True)
class Spelling:
    """A number in the unit, times `factor`, is in `dsi`. A place on its scale adds `offset`."""

    dsi: str
    own: str = ""  # the unit itself, where D-SI lacks it
    factor: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    is_scale: bool = False  # no factor leads to the SI, so `dsi` holds the bare number


@lru_cache(maxsize=512)
def spelling(symbol: str) -> Spelling:
    own = "|" + show_unit(symbol)
    if symbol in _RATIOS:
        return Spelling(_RATIOS[symbol])
    if not symbol.startswith("{"):
        with suppress(InputError, _NotInTheSIError):
            return _converted(symbol, own)
    return Spelling(ONE, own, is_scale=True)


class _NotInTheSIError(Exception):
    """A logarithmic unit, a scale of its own, or one of the Gaussian system."""


def _converted(symbol: str, own: str) -> Spelling:
    whole = listed(parse_unit(symbol))
    if symbol.startswith("1e-"):
        return Spelling(ONE, own, whole.factor)
    if symbol in TURNS:
        return Spelling(_known("rad"), own, ratio(whole, parse_unit("rad")))
    parts, factor, is_dsi = [], Fraction(1), True
    for name, power in terms(symbol):
        if name in _RATIOS and power == 1:
            parts.append(_RATIOS[name])
        elif known := _known(name):
            parts.append(_raised(known, power))
        elif name in _QUALIFIED and power == 1:
            parts, is_dsi = [*parts, _QUALIFIED[name]], False
        elif name in ("pH", *TURNS) and symbol != name:  # mV/pH; r/min, which counts turns
            is_dsi = False
        else:
            unit, is_dsi = parse_unit(name), False
            factor *= unit.factor**power
            for coherent, times in _coherent(unit):
                parts.append(_raised(_known(coherent), times * power))
                factor /= parse_unit(coherent).factor ** (times * power)
    dsi = "".join(parts) or ONE
    if is_dsi:
        return Spelling(dsi)
    return Spelling(dsi, own, factor, whole.offset if dsi == KELVIN else Fraction(0))


def _raised(unit: str, power: int) -> str:
    return unit if power == 1 else f"{unit}\\tothe{{{power}}}"


def _known(name: str) -> str:
    if found := _WITHOUT_PREFIXES.get(name) or _WITH_PREFIXES.get(name):
        return f"\\{found}"
    for sign, (prefix, exponent) in _PREFIXES.items():
        if name.startswith(sign) and (rest := name.removeprefix(sign)) in _WITH_PREFIXES:
            given, plain = parse_unit(name), parse_unit(rest)
            # It may only look like one: pH is no picohenry.
            if (given.dimension, given.factor) == (
                plain.dimension,
                plain.factor * Fraction(10) ** exponent,
            ):
                return f"\\{prefix}\\{_WITH_PREFIXES[rest]}"
    return ""


def _coherent(unit: Unit) -> list[tuple[str, int]]:
    """The SI units, with their powers, that measure the same quantity."""
    powers = dict(unit.dimension)
    is_logarithmic = unit.offset and unit.dimension != parse_unit("K").dimension
    if is_logarithmic or any(n not in _BASE or p.denominator > 1 for n, p in powers.items()):
        raise _NotInTheSIError
    if unit.is_angle:
        return [("rad", 1)]
    named = [(name, 1) for name in _DERIVED if parse_unit(name).dimension == unit.dimension]
    return named or [
        (symbol, int(powers[name])) for name, symbol in _BASE.items() if name in powers
    ]
