"""Filters and tags that every template has."""

from collections.abc import Mapping
from typing import Any

from django import template

from labcal.compute.units import show_unit
from labcal.core.pages.language import say

register = template.Library()
register.filter("say", say)
register.filter("unit", show_unit)


@register.filter
def lookup(mapping: Mapping[str, Any], key: str) -> Any:
    return mapping.get(key, "")
