"""A choice among more rows than a page can hold: it offers some, and a search finds the rest."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.safestring import SafeString

from labcal.core.pages.paging import keys_in_order, with_keys
from labcal.core.pages.search import search

OFFERED = 50


def offered(rows: QuerySet[Any], chosen: Sequence[object] = ()) -> tuple[list[Any], bool]:
    """The first rows with the chosen ones, and whether there are more."""
    first = list(keys_in_order(rows)[: OFFERED + 1])
    texts = map(str, chosen)
    keys = [int(text) for text in texts if text.isascii() and text.isdigit() and len(text) < 19]
    shown = first[:OFFERED]
    apart = [key for key in dict.fromkeys(keys) if key not in shown]
    return with_keys(rows, apart + shown), len(first) > OFFERED


def has_more(rows: QuerySet[Any]) -> bool:
    return rows.order_by()[OFFERED:].exists()


def found_choices(
    request: HttpRequest,
    rows: QuerySet[Any],
    fields: Sequence[str],
    label: Callable[[Any], str] = str,
) -> HttpResponse:
    """What static/labcal/search-select.js asks for."""
    keys = list(keys_in_order(search(rows, fields, request.GET.get("q", "")))[: OFFERED + 1])
    choices = [(str(row.pk), label(row)) for row in with_keys(rows, keys[:OFFERED])]
    return JsonResponse({"choices": choices, "more": len(keys) > OFFERED})


class SearchSelect(forms.Select):
    """For a `ModelChoiceField`. `route` names the view that answers with `found_choices`."""

    def __init__(self, route: str) -> None:
        super().__init__()
        self.route = route

    def narrowed(self, value: object) -> tuple[list[tuple[Any, Any]], bool]:
        every: Any = self.choices
        rows, more = offered(every.queryset, [value])
        blank = [] if every.field.empty_label is None else [("", every.field.empty_label)]
        return [*blank, *map(every.choice, rows)], more

    def use_required_attribute(self, initial: Any) -> bool:
        return True  # the inherited one starts to read every row

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        choices, more = self.narrowed(value)
        select = forms.Select(self.attrs, choices).render(name, value, attrs, renderer)
        if not more:
            return select
        return (
            render_to_string("pages/search_select.html", {"address": reverse(self.route)}) + select
        )
