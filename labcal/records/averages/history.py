"""A time average's changes in the trail, in the words of its form."""

from typing import Any

from labcal.core.pages.history import Describe, describe_field
from labcal.core.pages.language import say
from labcal.records.averages import fields
from labcal.records.averages.models import Average


def describer(average: Average) -> Describe:
    def describe(name: str, value: Any) -> tuple[str, str]:
        if label := fields.label_of(name):
            return say(label), say(fields.shown(name, value or ""))
        return describe_field(average, "source" if name == "file" else name, value)

    return describe
