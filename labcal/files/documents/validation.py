"""The report of `labcal validate`."""

from datetime import datetime

from labcal.files.documents.html import fill
from labcal.files.documents.renderer import render_pdf
from labcal.files.validation import Validation


def validation_pdf(validation: Validation, at: datetime, language: str = "both") -> bytes:
    when = at.strftime("%Y-%m-%d %H:%M %z")
    return render_pdf(
        fill("validation.html", language, report=validation, at=when, draft=False, demo=False)
    )
