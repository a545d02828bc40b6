"""The names that a unit may be built from.

Pint puts any prefix before any name, which makes ppt a picopint, Gs a gigasecond and mR a
thousandth of the gas constant. So each name is listed, with the prefixes that it takes.
"""

from fractions import Fraction

RATIOS = {
    "1": Fraction(1),
    **dict.fromkeys(("%", "%RH", "%FS", "%vol", "%VOL"), Fraction(1, 100)),
    "‰": Fraction(1, 10**3),
    **dict.fromkeys(("ppm", "ppmv", "με"), Fraction(1, 10**6)),
    **dict.fromkeys(("ppb", "ppbv"), Fraction(1, 10**9)),
}
TURNS = ("r", "rev", "turn")
# Each is a scale of its own, which converts to no other.
SCALES = (
    "dB", "dBA", "dBC", "dB(A)", "dB(C)", "dB(Z)", "dBc", "dBm", "dBV", "dBμV", "dBW",
    "pH", "pX", "NTU", "FNU", "FTU", "EBC", "PSU", "%LEL", "Abs", "°Bx", "°Z", "CFU", "MCF",
    "HRA", "HRB", "HRC", "HV", "HBW", "HK", "HLD", "HA", "HD", "sccm",
)  # fmt: skip
# Several units under one name.
COMPOUNDS = {"rpm": "r/min", "rps": "r/s", "Nm": "N·m"}
# Names that Pint lacks.
FOR_PINT = {
    "′": "arcmin", "′′": "arcsec", "Å": "angstrom", "Torr": "torr", "mTorr": "millitorr",
    "Ohm": "ohm", "var": "W", "kvar": "kW", "Mvar": "MW", "cpm": "1/min", "bpm": "1/min",
}  # fmt: skip

_PREFIXES = {
    "m": "p n μ m c d k", "g": "p n μ m k", "s": "f p n μ m", "A": "f p n μ m k", "K": "μ m",
    "mol": "p n μ m k", "cd": "m k", "rad": "n μ m", "sr": "m", "Hz": "μ m k M G T",
    "N": "μ m c d da k M", "Pa": "μ m da h k M G", "J": "p n μ m k M G", "W": "p n μ m k M G",
    "C": "p n μ m", "V": "n μ m k M", "F": "f p n μ m", "Ω": "n μ m k M G T P",
    "ohm": "μ m k M G", "S": "p n μ m d", "Wb": "μ m", "T": "p n μ m", "H": "n μ m", "lm": "m k",
    "lx": "m k", "Bq": "m k M G T", "Gy": "n μ m c k", "Sv": "n μ m", "kat": "n μ",
    "L": "f p n μ m c d h k", "l": "n μ m c d", "eV": "m k M G", "bar": "μ m", "Wh": "m k M G",
    "VA": "m k M", "Ah": "m", "Ci": "n μ m", "rem": "μ m", "cal": "k", "gf": "k", "P": "c",
    "St": "c", "bit": "k M G", "B": "k M G", "bps": "k M G", "Da": "k", "tex": "d", "Gal": "μ m",
}  # fmt: skip
_PLAIN = """
    min h d a sec hr second minute hour day year cps
    °C °F degC degF celsius kelvin ° deg degree arcmin arcsec gon radian percent
    t ct lb oz gram tf lbf ozf newton
    in inch ft yd mi nmi metre meter ha cc litre liter kn knot mph
    atm torr psi ksi mmHg cmHg inHg mmH2O cmH2O mH2O inH2O pascal
    volt ampere watt hertz lux nit mho U
"""
_EXPONENTS = {
    "f": -15, "p": -12, "n": -9, "μ": -6, "u": -6, "m": -3, "c": -2, "d": -1, "da": 1, "h": 2,
    "k": 3, "M": 6, "G": 9, "T": 12, "P": 15,
}  # fmt: skip

# Each with its power of ten and its plain name. Pint would take mcd for a microday.
PREFIXED = {
    prefix + name: (_EXPONENTS[prefix], name)
    for name, own in _PREFIXES.items()
    for prefix in own.replace("μ", "μ u").split()
}
NAMES = frozenset(
    {*RATIOS, *TURNS, *SCALES, *COMPOUNDS, *FOR_PINT, *PREFIXED, *_PREFIXES, *_PLAIN.split()}
)
