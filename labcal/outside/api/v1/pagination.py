"""Pages in the order of ids."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from django.db.models import QuerySet
from django.http import HttpRequest
from pydantic import Field, create_model

from labcal.core.pages.paging import beyond, with_keys
from labcal.core.pages.search import search
from labcal.outside.api.v1.schemas import MAX_ID, Answer, Asked, Words

MAX_LIMIT = 200


class Paged(Asked):
    """Each further field is a filter: on the column of its name, or else on its `lookups`."""

    lookups: ClassVar[Mapping[str, str]] = {}

    after: int = Field(0, ge=0, le=MAX_ID, description="Only those with a greater id.")
    limit: int = Field(50, ge=1, le=MAX_LIMIT)

    def narrow(self, rows: QuerySet[Any], *, but: Sequence[str] = ()) -> QuerySet[Any]:
        given = self.model_dump(exclude={"after", "limit", "q", *but}, exclude_none=True)
        return rows.filter(**{self.lookups.get(name, name): value for name, value in given.items()})


class Searched(Paged):
    q: Words | None = Field(None, description="Words to find, as in the page's search box.")

    def matching(self, rows: QuerySet[Any], fields: Sequence[str]) -> QuerySet[Any]:
        return search(self.narrow(rows), fields, self.q or "")


def page_of(item: type[Answer]) -> type[Answer]:
    return create_model(
        f"{item.__name__}Page",
        __base__=Answer,
        items=(list[item], ...),  # type: ignore[valid-type]
        next=(str | None, Field(description="The path of the next page. Null on the last.")),
    )


def page(
    request: HttpRequest,
    rows: QuerySet[Any],
    asked: Paged,
    show: Callable[[list[Any]], Sequence[Any]] = list,
) -> dict[str, Any]:
    """The ids are found first, so that what a row is shown with is joined to this page alone."""
    keys, has_more = beyond(rows.values_list("pk", flat=True), "pk", asked.after, asked.limit)
    following = None
    if has_more:
        query = request.GET.copy()
        query["after"] = str(keys[-1])
        following = f"{request.path}?{query.urlencode()}"
    return {"items": show(with_keys(rows, keys)), "next": following}
