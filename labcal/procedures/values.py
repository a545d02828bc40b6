"""The value types of the procedure format."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainValidator, StringConstraints

from labcal.compute.accuracy import KEYS, Accuracy, parse_accuracy
from labcal.compute.formula import Formula
from labcal.compute.numbers import Number, parse_number
from labcal.compute.units import Unit, parse_unit


class Part(BaseModel):
    """Any table of a procedure file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError("Write a string or a number here.")
    return str(value)


def _accuracy(value: object) -> Accuracy:
    if not isinstance(value, dict) or not value.keys() <= set(KEYS):
        raise ValueError(f"Write a table with keys from: {', '.join(KEYS)}.")
    return parse_accuracy({key: _text(stated) for key, stated in value.items()})


Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,39}$")]
Point = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_./+-]{1,20}$")]
ExactNumber = Annotated[Number, PlainValidator(lambda value: parse_number(_text(value)))]
UnitSymbol = Annotated[Unit, PlainValidator(lambda value: parse_unit(_text(value)))]
FormulaText = Annotated[Formula, PlainValidator(lambda value: Formula(_text(value)))]
StatedAccuracy = Annotated[Accuracy, PlainValidator(_accuracy)]
