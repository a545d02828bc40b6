"""The types that every request and answer is built from.

They are pydantic's own models: django-ninja's `Schema` would read a dotted key as a path, and call
whatever is callable.
"""

import re
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema
from pydantic_core import PydanticCustomError

# The largest whole number that every reader of JSON keeps exactly (RFC 7493, 2.2).
MAX_ID = 2**53 - 1


@dataclass(frozen=True, slots=True)
class Written:
    """A JSON number with a point or an exponent, as the request spelt it."""

    text: str


def number_as_text(value: object) -> object:
    if isinstance(value, Written):
        return value.text
    return str(value) if type(value) is int else value


def _text_or_number(value: object) -> str:
    if not isinstance(text := number_as_text(value), str):
        raise PydanticCustomError("text_or_number", "")
    return text


def _iso_day(value: object) -> date:
    """Pydantic alone would take a count of seconds for a date."""
    try:
        if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
            return date.fromisoformat(value)
    except ValueError:
        pass
    raise PydanticCustomError("day", "")


Id = Annotated[int, Field(strict=True, ge=1, le=MAX_ID)]
# In a query or a form, where everything is text.
IdText = Annotated[int, Field(ge=1, le=MAX_ID)]
Words = Annotated[str, Field(min_length=1, max_length=200)]
Day = Annotated[date, BeforeValidator(_iso_day)]
Exact = Annotated[
    str,
    BeforeValidator(_text_or_number),
    WithJsonSchema({"type": ["string", "number"]}, mode="validation"),
]


class Asked(BaseModel):
    model_config = ConfigDict(extra="forbid")


def _all_required(schema: dict[str, Any]) -> None:
    """An answer has every key. A default stands in for what an older snapshot lacks."""
    schema["required"] = list(schema["properties"])
    for each in schema["properties"].values():
        each.pop("default", None)


class Answer(BaseModel):
    """Only the keys that are declared leave the server, whatever it is built from."""

    model_config = ConfigDict(from_attributes=True, json_schema_extra=_all_required)


class Bilingual(Answer):
    en: str
    zh: str
