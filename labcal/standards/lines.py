"""A certificate's lines. They are stored as a record file states them."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.utils.translation import gettext as _

from labcal.methods.selectors import quantities
from labcal.pages.language import say
from labcal.procedures.standard_format import parse_line


def shown_lines(lines: Iterable[Mapping[str, Any]]) -> list[dict[str, str]]:
    known = quantities()
    return [
        {
            "quantity": say(known[name].label) if (name := line.quantity or "") in known else name,
            "range": str(line.range),
            "accuracy": say(line.accuracy.describe()),
            "resolution": str(line.resolution or ""),
            "correction": str(line.correction or ""),
        }
        for line in map(parse_line, lines)
    ]


def lines_in_words(lines: Iterable[Mapping[str, Any]]) -> str:
    extras = {"resolution": _("Resolution"), "correction": _("Correction")}
    return "; ".join(
        ", ".join(
            f"{extras.get(name, '')} {value}".strip() for name, value in line.items() if value
        )
        for line in shown_lines(lines)
    )
