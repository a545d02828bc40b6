"""Draws the mapping page and its summary, for whatever has a file to read."""

from collections.abc import Mapping
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from labcal.compute.text import Text
from labcal.core.mappings.forms import MappingForm
from labcal.core.mappings.messages import in_the_forms_words
from labcal.core.pages.downloads import file_response
from labcal.files.options import Field
from labcal.files.outline import Outline


def summary(
    outline: Outline | None, options: Mapping[str, Field], *, is_remembered: bool
) -> dict[str, Any]:
    """The `reading` of mappings/summary.html."""
    notes = outline["notes"] if outline else []
    return {
        "is_remembered": is_remembered,
        "left_out": outline and outline["left_out"],
        "notes": [in_the_forms_words(Text.of(note), options) for note in notes],
    }


def mapping_page(
    request: HttpRequest,
    form: MappingForm,
    context: Mapping[str, Any],
    *,
    file_name: str,
    is_remembered: bool,
) -> HttpResponse:
    """`context` leads back, by `list_url` and `list_title`, and may have the rows' `faults`."""
    if "download" in request.GET:
        name = f"{file_name.rpartition('.')[0] or file_name}-mapping.json"
        return file_response(form.proposed.dumps().encode(), name)
    own = {
        "title": _("How the file is read"),
        "subtitle": file_name,
        "form": form,
        "reading": summary(form.outline, form.options, is_remembered=is_remembered),
    }
    return render(request, "mappings/page.html", {**context, **own})
