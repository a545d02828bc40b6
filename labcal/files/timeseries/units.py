"""The units of concentrations, for uncertainties that are in another unit than the values."""

from fractions import Fraction

from labcal.files.readers.vocabulary import UNITS, plain, split_unit


def factor_between(given: str, wanted: str) -> Fraction | None:
    """What turns a figure in `given` into one in `wanted`. None if they do not convert."""
    one, other = (split_unit(unit)[0] or plain(unit) for unit in (given, wanted))
    if one == other:
        return Fraction(1)
    if one in UNITS and other in UNITS and UNITS[one][0] == UNITS[other][0]:
        return Fraction(UNITS[one][1], UNITS[other][1])
    return None
