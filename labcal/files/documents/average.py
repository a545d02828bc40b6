"""The report of a time average, made from its snapshot."""

import re
from typing import Any

from markupsafe import Markup

from labcal.compute.rounding import significant
from labcal.files.documents import fonts
from labcal.files.documents.charts import charts_of
from labcal.files.documents.cover import Issue, addressed
from labcal.files.documents.html import fill
from labcal.files.documents.renderer import render_pdf
from labcal.files.snapshot import AverageContent
from labcal.files.timeseries import words
from labcal.files.timeseries.gaps import LEAST_COVERAGE
from labcal.files.timeseries.statements import show_dof, statements


def _context(content: AverageContent, language: str) -> dict[str, Any]:
    result, comma = content.result, language == "ru"

    def number(value: object, digits: int = 4) -> str:
        text = significant(value, digits) if isinstance(value, float) else str(value)
        return re.sub(r"(?<=\d)\.(?=\d)", ",", text) if comma else text

    return {
        "s": content,
        "r": result,
        "statements": list(statements(result, content.forms)),
        "month_statements": lambda month: list(statements(month, content.forms)),
        "charts": charts_of(result, comma=comma),
        "least_coverage": f"{100 * LEAST_COVERAGE:g}",
        "words": words,
        "number": number,
        "dof": show_dof,
        "legible": fonts.legible,
    }


def result_html(content: AverageContent, language: str) -> Markup:
    """The figures and charts of the report, for a page."""
    return Markup(fill("average_result.html", language, **_context(content, language)))


def report_pdf(snapshot: AverageContent, issue: Issue, logo: bytes | None) -> bytes:
    language, images = snapshot.language, addressed({**issue.images, "logo": logo})
    html = fill(
        "average.html",
        language,
        issue=issue,
        images=images,
        draft=not issue.number,
        demo=snapshot.lab.demo,
        **_context(snapshot, language),
    )
    return render_pdf(html, images)
