"""Dates as people write them, year first."""

import re
from contextlib import suppress
from datetime import date

from labcal.compute.numbers import as_meant
from labcal.compute.text import bad, excerpt

_DATE = re.compile(r"((?:19|2\d)\d\d)[-/.年](\d{1,2})[-/.月](\d{1,2})日?", re.ASCII)


def parse_date(text: str) -> date:
    if match := _DATE.fullmatch(as_meant(text).replace(" ", "")):
        with suppress(ValueError):
            return date(*map(int, match.groups()))
    raise bad(
        "“{text}” is not a date. Write it as 2026-03-05.",
        "“{text}”不是日期。请写成 2026-03-05 的形式。",
        text=excerpt(text),
    )
