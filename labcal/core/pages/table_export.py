"""A list's table as the rows of a spreadsheet: the same columns, in plain words."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache
from html.parser import HTMLParser
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.template import Engine, RequestContext
from django.utils.safestring import SafeData
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django_tables2.rows import BoundRow, BoundRows
from django_tables2.utils import Accessor, signature

from labcal.core.pages import exports
from labcal.core.pages.paging import Page, in_chunks, keys_in_order

_CONTROLS = ("button", "select", "textarea", "script", "svg")
_BLOCKS = ("div", "p", "li", "br", "td")


def file_of(
    request: HttpRequest, table: Any, source: Any, context: Mapping[str, Any]
) -> HttpResponseBase:
    """Every row of the sorted table. `source` is where they are loaded from, by their keys."""
    from labcal.config.hooks import LIST_EXPORTS

    rows, title = table.data.data, context.get("title")
    if not isinstance(rows, QuerySet):
        content = _rows(request, table, [list(rows)], context)
        return exports.file_of(request, content, str(title or _("List")), count=len(rows))
    keys = list(keys_in_order(rows)[: exports.MAX_ROWS + 1])
    if request.resolver_match and (override := LIST_EXPORTS.get(request.resolver_match.view_name)):
        content = iter(override(rows))
    else:
        content = _rows(request, table, in_chunks(source, keys), context)
    title = title or capfirst(rows.model._meta.verbose_name_plural)
    return exports.file_of(request, content, str(title), count=len(keys))


def _rows(
    request: HttpRequest, table: Any, chunks: Iterable[list[Any]], context: Mapping[str, Any]
) -> Iterator[Iterable[object]]:
    columns = [each for each in table.columns if not each.column.exclude_from_export]
    yield [_plain(each.header) for each in columns]
    readers = [_reader(table, each) for each in columns]
    table.context = RequestContext(request, dict(context))
    with table.context.bind_template(Engine.get_default().from_string("")):
        for chunk in chunks:
            table.page = Page(BoundRows(table.shown(chunk), table), 1, has_next=False)
            table.before_render(request)
            for row in table.page:
                yield [_plain(read(row)) for read in readers]


def _reader(table: Any, bound: Any) -> Callable[[BoundRow], object]:
    column, accessor = bound.column, Accessor(bound.accessor)
    is_tailored = any(hasattr(table, f"{kind}_{bound.name}") for kind in ("value", "render"))
    if not is_tailored:
        if isinstance(column, tables.BooleanColumn | tables.DateColumn | tables.DateTimeColumn):
            return lambda row: accessor.resolve(row.record, quiet=True)
        if isinstance(column, tables.TemplateColumn):  # whose value keeps the page's escapes
            return lambda row: row.get_cell(bound.name)
    return _quick_reader(table, bound) or (lambda row: row.get_cell_value(bound.name))


def _quick_reader(table: Any, bound: Any) -> Callable[[BoundRow], object] | None:
    """For the usual column. The library looks up the field and the signature for every cell."""
    accessor, empty_values, model = (
        Accessor(bound.accessor),
        bound.column.empty_values,
        table.data.model,
    )
    is_inherited = getattr(bound.value, "__func__", None) is tables.Column.value
    give = bound.render if is_inherited else bound.value
    names, takes_any = signature(give)
    if not model or takes_any or not set(names) <= {"value", "record", "table"}:
        return None
    if "value" in names and getattr(accessor.get_field(model), "choices", None):
        return None

    def read(row: BoundRow) -> object:
        value = accessor.resolve(row.record, quiet=True)
        known = {"value": value, "record": row.record, "table": table}
        return None if value in empty_values else give(**{name: known[name] for name in names})

    return read


def _plain(value: object) -> object:
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if value is None or isinstance(value, int | float | Decimal | date):
        return value
    text = str(value)
    return _words(text) if isinstance(value, SafeData) or isinstance(text, SafeData) else text


class _Words(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.blocks, self._controls = [""], 0

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._controls += tag in _CONTROLS
        if tag in _BLOCKS:
            self.blocks.append("")

    def handle_endtag(self, tag: str) -> None:
        self._controls -= tag in _CONTROLS
        if tag in _BLOCKS:
            self.blocks.append("")

    def handle_data(self, data: str) -> None:
        if not self._controls:
            self.blocks[-1] += data


@lru_cache(maxsize=256)  # a column of states has few texts
def _words(html: str) -> str:
    reader = _Words()
    reader.feed(html)
    reader.close()
    return " · ".join(filter(None, (" ".join(block.split()) for block in reader.blocks)))
