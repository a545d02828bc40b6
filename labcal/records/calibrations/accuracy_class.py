"""Compares the accuracy class typed in a record with that of the instrument's model."""

import re
import unicodedata
from collections.abc import Mapping
from fractions import Fraction

from labcal.compute.numbers import parse_number
from labcal.compute.text import InputError, Text
from labcal.procedures.evaluation.notices import Notice
from labcal.procedures.format.schema import Procedure
from labcal.procedures.worksheet import keys

_NAME = "accuracy_class"
CELL = keys.parameter(_NAME)

_DIFFERS = Text(
    "This is {typed}, but the instrument's model has “{registered}”. "
    "The certificate would state both. Check which is right.",
    "此处为 {typed}，而该仪器型号登记的是“{registered}”，证书上将同时出现两者。请核对。",
)


def class_notices(
    procedure: Procedure, entries: Mapping[str, str], registered: str
) -> list[Notice]:
    """A model's class is free text, such as “1.6 级”, so the numbers in it are compared."""
    if not (parameter := procedure.parameters.get(_NAME)):
        return []
    try:
        typed = parse_number(entries.get(CELL, ""), unit=parameter.unit.symbol)
    except InputError:
        return []
    numbers = re.findall(r"[0-9]*\.?[0-9]+", unicodedata.normalize("NFKC", registered))
    if not numbers or typed.value in map(Fraction, numbers):
        return []
    text = _DIFFERS.format(typed=typed.text, registered=registered)
    return [Notice("warning", "accuracy_class", text.at(parameter.label), CELL)]
