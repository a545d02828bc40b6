"""The pattern of certificate numbers, such as `JZ{year}-{number:5}`."""

import re

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

_NUMBER = re.compile(r"\{number(?::0?([1-9])d?)?\}")


def validate_pattern(pattern: str) -> None:
    rest, count = _NUMBER.subn("", pattern.replace("{year}", ""))
    if count != 1 or "{" in rest or "}" in rest:
        raise ValidationError(
            _("Use {number} once, or {number:5} for five digits, and {year} if you wish.")
        )


def restarts_yearly(pattern: str) -> bool:
    return "{year}" in pattern


def format_number(pattern: str, *, year: int, serial: int) -> str:
    filled = _NUMBER.sub(lambda match: str(serial).zfill(int(match[1] or 0)), pattern)
    return filled.replace("{year}", str(year))
