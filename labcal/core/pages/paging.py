"""Pages of rows that are never counted, since a count reads them all."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django.db.models import QuerySet

_Row = TypeVar("_Row")
_MAX_NUMBER = 10**9
CHUNK = 500


@dataclass(frozen=True, slots=True)
class Page(Generic[_Row]):
    object_list: Sequence[_Row]
    number: int
    has_next: bool

    def __len__(self) -> int:
        return len(self.object_list)

    def __iter__(self) -> Iterator[_Row]:
        return iter(self.object_list)

    @property
    def has_previous(self) -> bool:
        return self.number > 1

    @property
    def has_other_pages(self) -> bool:
        return self.has_previous or self.has_next


def _number(asked: str | None) -> int:
    try:
        return min(max(int(asked or 1), 1), _MAX_NUMBER)
    except ValueError:
        return 1


def page_of(
    rows: Any,
    asked: str | None,
    size: int,
    load: Callable[[list[Any]], Sequence[Any]] = list,
) -> Page[Any]:
    """`rows` is anything with slices and a length. `load` turns a page's rows into what it shows.

    One row more than the page holds tells whether another follows. Only a number past the end
    has the rows counted, to open the last page instead.
    """
    number = _number(asked)
    found = list(rows[(number - 1) * size : number * size + 1])
    if not found and number > 1:
        count = rows.count() if isinstance(rows, QuerySet) else len(rows)
        number = max(1, -(-count // size))
        found = list(rows[(number - 1) * size : number * size + 1])
    return Page(load(found[:size]), number, len(found) > size)


def beyond(
    rows: QuerySet[Any], order: str, cursor: int | None, size: int
) -> tuple[list[Any], bool]:
    """The rows that follow `cursor` in the order of a unique column, and whether more follow them.

    With no offset, every page costs the same and a new row shifts none of them.
    """
    if cursor is not None:
        lookup = f"{order[1:]}__lt" if order.startswith("-") else f"{order}__gt"
        rows = rows.filter(**{lookup: cursor})
    found = list(rows.order_by(order)[: size + 1])
    return found[:size], len(found) > size


def keys_in_order(rows: QuerySet[Any]) -> QuerySet[Any]:
    """Ties go by the key, or a page could repeat what another leaves out.

    The key runs the way of the last column, so that one index serves both directions.
    """
    order = list(rows.query.order_by or rows.model._meta.ordering or ["pk"])
    if not {"pk", "-pk"} & set(order):
        order.append("-pk" if str(order[-1]).startswith("-") else "pk")
    return rows.order_by(*order).values_list("pk", flat=True)


def with_keys(rows: QuerySet[Any], keys: Sequence[Any]) -> list[Any]:
    """In the order of `keys`. What a row is shown with is thus joined to these alone."""
    found = rows.order_by().in_bulk(keys)
    return [found[key] for key in keys if key in found]


def in_chunks(rows: QuerySet[Any], keys: Sequence[Any] | None = None) -> Iterator[list[Any]]:
    """Every row, in order, with a chunk in memory at a time and no cursor left open.

    The keys are read first, so a row that is added meanwhile moves no other.
    """
    keys = list(keys_in_order(rows)) if keys is None else keys
    for start in range(0, len(keys), CHUNK):
        yield with_keys(rows, keys[start : start + CHUNK])
