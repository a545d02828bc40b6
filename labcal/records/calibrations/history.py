"""A calibration's changes in the trail, in the words of its form."""

from typing import Any

from django.utils.translation import gettext as _

from labcal.core.pages.history import Describe, describe_field
from labcal.core.pages.language import say
from labcal.records.calibrations import cells
from labcal.records.calibrations.models import Calibration


def describer(calibration: Calibration) -> Describe:
    labels, naming = cells.labels(calibration.procedure), cells.ChoiceNames(calibration.procedure)

    def describe(name: str, value: Any) -> tuple[str, str]:
        if name in labels:
            return say(labels[name]), say(naming(name, value or ""))
        if name == "file":
            return _("File"), value or ""
        return describe_field(calibration, name, value)

    return describe
