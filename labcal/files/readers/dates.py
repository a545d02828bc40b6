"""Dates as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

from labcal.compute.numbers import as_meant
from labcal.compute.text import Text, bad, excerpt
from labcal.files.readers.mapping import QuestionError

_DATE = re.compile(r"((?:19|2\d)\d\d)[-/.年](\d{1,2})[-/.月](\d{1,2})日?", re.ASCII)
_TIME_OF_DAY = re.compile(
    r"[ T]+\d\d?:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|[+-]\d\d:?\d\d)?$", re.IGNORECASE
)
_THREE_NUMBERS = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d\d?|\d{4})", re.ASCII)
_DAY = r"(\d{8}|\d+\W\d+\W\d+|\d+年\d+月\d+日?|\d+\W[A-Za-z]+\W\d+)"
_SPAN = re.compile(rf"{_DAY}\D{{1,7}}{_DAY}")
# Croatian is missing on purpose: its listopad is October, and the Poles' is November.
_LANGUAGES = "en de fr es it pt nl sv da nb fi pl cs sk sl hu ro tr el ru uk bg lt lv et zh ko id"
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DAYS = range(29_221, 73_051)  # 1980 to 2099


def parse_date(text: str) -> date:
    if match := _DATE.fullmatch(as_meant(text).replace(" ", "")):
        with suppress(ValueError):
            return date(*map(int, match.groups()))
    raise bad(
        "“{text}” is not a date. Write it as 2026-03-05.",
        "“{text}”不是日期。请写成 2026-03-05 的形式。",
        text=excerpt(text),
    )


def _bare(text: str) -> str:
    return _TIME_OF_DAY.sub("", as_meant(text))


def split_span(text: str) -> list[str]:
    """The two ends of “2026.3.5-2027.3.4”, or else the text alone."""
    span = _SPAN.fullmatch(_bare(text))
    return list(span.groups()) if span else [text]


def evident_order(texts: Iterable[str]) -> str:
    """“dmy” or “mdy” if a day past the 12th shows it and no date says otherwise; else nothing."""
    orders = set()
    for text in (end for each in texts for end in split_span(each)):
        if (match := _THREE_NUMBERS.fullmatch(_bare(text))) and len(match[3]) == 4:
            orders |= {order for order, day in (("dmy", 1), ("mdy", 2)) if int(match[day]) > 12}
    return orders.pop() if len(orders) == 1 else ""


def parse_listed_date(text: str, order: str = "") -> date:
    """A date in a table, which may also be a spreadsheet's own or have its year last."""
    bare = _bare(text)
    if (days := re.fullmatch(r"([0-9]{5})(\.0*)?", bare)) and int(days[1]) in _EXCEL_DAYS:
        return _EXCEL_EPOCH + timedelta(int(days[1]))
    if match := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", bare):
        bare = "-".join(match.groups())
    elif match := _THREE_NUMBERS.fullmatch(bare):
        bare = _in_order(match, order)
    else:
        bare = _with_month_name(bare) or bare.replace("号", "日")
    with suppress(ValueError):
        return parse_date(bare)
    return parse_date(text)  # refuses it, and quotes it as it was written


def _in_order(match: re.Match[str], order: str) -> str:
    first, second, last = match.groups()
    if len(last) == 4 and order in ("", "ymd"):
        order = "dmy" if int(first) == int(second) else ""
    if not order:
        orders = ("dmy", "mdy") if len(last) == 4 else ("ymd", "dmy", "mdy")
        text = Text(
            "“{text}” does not show which number is the day. Give --date-order {orders}.",
            "无法判断“{text}”中哪个数是日。请指定 --date-order {orders}。",
        )
        raise QuestionError(
            text.format(text=match[0], orders="|".join(orders)), "date_order", orders
        )
    parts = dict(zip(order, match.groups(), strict=True))
    return f"{'20' * (len(parts['y']) == 2)}{parts['y']}-{parts['m']}-{parts['d']}"


@cache
def _month_names(language: str) -> dict[str, int]:
    from babel.dates import get_month_names  # stamps in figures need not wait for it

    wide, short = (
        {
            name.lower().rstrip("."): number
            for context in ("format", "stand-alone")
            for number, name in get_month_names(width, context, language).items()
        }
        for width in ("wide", "abbreviated")
    )
    # Windows cuts names to three letters, unless two would be alike.
    cut = {name[:3]: number for name, number in wide.items()}
    return (cut if len(cut) == 12 else {}) | {"mrz": 3, "sept": 9} | short | wide


def month_of(word: str) -> int | None:
    found = (_month_names(language).get(word) for language in _LANGUAGES.split())
    return next(filter(None, found), None)


def _with_month_name(text: str) -> str:
    """“5 Mar 2026”, “March 5th, 2026” or Excel's “5-Mar-26”."""
    names, numbers = re.findall(r"[^\W\d_]{3,}", text.lower()), re.findall(r"[0-9]+", text)
    if len(names) != 1 or len(numbers) != 2 or not (month := month_of(names[0])):
        return ""
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return f"{'20' * (len(year) == 2)}{year}-{month}-{day}"
