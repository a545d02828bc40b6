"""A certificate's lines, as pages show them. They are stored as a record file states them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from labcal.compute.units import Amount
from labcal.methods.selectors import quantities
from labcal.pages.language import say
from labcal.procedures.standard import Correction
from labcal.procedures.standard_format import parse_line


@dataclass(frozen=True, slots=True)
class ShownRow:
    at: str
    correction: str
    expanded: str


@dataclass(frozen=True, slots=True)
class ShownLine:
    quantity: str
    extent: str
    accuracy: str
    resolution: str
    correction: str
    drift: str
    table: list[ShownRow]


def _shown(amount: Amount | None) -> str:
    return amount.shown if amount else ""


def _row(row: Correction) -> ShownRow:
    sign = "+" if row.correction.number.value > 0 else ""
    return ShownRow(row.at.shown, sign + row.correction.shown, _shown(row.expanded))


def shown_lines(lines: Iterable[Mapping[str, Any]]) -> list[ShownLine]:
    known = quantities()
    return [
        ShownLine(
            quantity=say(known[name].label) if (name := line.quantity or "") in known else name,
            extent=line.extent,
            accuracy=say(line.describe()),
            resolution=_shown(line.resolution),
            correction=_shown(line.correction),
            drift=line.describe_drift(),
            table=[_row(row) for row in line.corrections],
        )
        for line in map(parse_line, lines)
    ]


def _in_words(line: ShownLine) -> str:
    rows = " | ".join(
        f"{row.at}: {row.correction}" + (f" (U = {row.expanded})" if row.expanded else "")
        for row in line.table
    )
    parts = [
        ("", line.quantity),
        ("", line.extent),
        ("", line.accuracy),
        (_("Resolution"), line.resolution),
        (_("Correction"), line.correction),
        (_("Drift"), line.drift),
        (_("Table of corrections"), rows and f"[{rows}]"),
    ]
    return ", ".join(f"{label} {text}".strip() for label, text in parts if text)


def lines_in_words(lines: Iterable[Mapping[str, Any]]) -> str:
    return "; ".join(map(_in_words, shown_lines(lines)))
