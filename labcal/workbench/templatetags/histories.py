from typing import Any

from django import template

from labcal.instruments.models import Instrument
from labcal.pages.language import say
from labcal.procedures.figures import is_left
from labcal.review.models import State

register = template.Library()
_COMPARED = 6


def _identity(result: dict[str, Any]) -> tuple[object, ...]:
    """By the point and not the row, since a chosen point may stand in another row next time."""
    return result["item"], result["point"], is_left(result), result["unit"]


@register.inclusion_tag("workbench/instrument_history.html")
def instrument_history(instrument: Instrument) -> dict[str, Any]:
    """The instrument's calibrations, and its last issued results side by side, oldest first."""
    calibrations = instrument.calibrations.select_related("customer").prefetch_related(
        "certificates"
    )
    issued = calibrations.filter(state=State.ISSUED).order_by("-calibrated_on", "-pk")[:_COMPARED]
    snapshots = [each.snapshot.content for each in issued if each.snapshot][::-1]
    rows: dict[object, dict[str, Any]] = {}
    for column, content in enumerate(snapshots):
        for result in content["results"]:
            blank = {
                "label": say(result["label"]),
                "limit": result["limit"],
                "cells": [None] * len(snapshots),
            }
            row = rows.setdefault(_identity(result), blank)
            row["cells"][column] = result
    return {
        "calibrations": calibrations.defer("entries"),
        "dates": [content["calibrated_on"] for content in snapshots],
        "rows": rows.values(),
    }
