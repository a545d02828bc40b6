"""The list of records of one kind, by state."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse

from labcal.core.access.roles import Role
from labcal.core.pages.lists import Table, list_page
from labcal.core.pages.register import signed_in
from labcal.records.review.models import State


def record_list(
    request: HttpRequest,
    kind: str,
    rows: QuerySet[Any],
    table: type[Table],
    search: Sequence[str],
    context: dict[str, Any],
    new: dict[str, Any],
) -> HttpResponse:
    """`new` joins the context for those who may begin a record."""
    state = request.GET.get("state", "")
    context = context | {"states": State.choices, "state": state}
    if Role.TECHNICIAN in signed_in(request).roles:
        context |= new
    rows = rows.filter(state=state) if state in State.values else rows
    # It leaves out no row, but opens the indexes that begin with the kind. Any other order is
    # quicker without it.
    if state or request.GET.get("sort", "").lstrip("-") in ("number", "state"):
        rows = rows.filter(kind=kind)
    return list_page(request, rows, table, search, context)
