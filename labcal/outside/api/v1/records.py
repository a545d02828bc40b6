"""What the operations of every kind of record have in common."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Annotated, Any, Literal, TypeVar

from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils.translation import gettext as _
from pydantic import Field

from labcal.core.access.roles import Role
from labcal.core.accounts.middleware import lab_of
from labcal.core.accounts.models import Lab, User
from labcal.core.pages.language import say
from labcal.core.pages.register import signed_in
from labcal.outside.api.v1.errors import RefusalError, of_service
from labcal.outside.api.v1.pagination import Searched
from labcal.outside.api.v1.router import Operations
from labcal.outside.api.v1.schemas import Answer, Asked, Bilingual, Exact, Id, IdText, Words
from labcal.records.calibrations.autosave.payload import MAX_CELLS
from labcal.records.review import permissions
from labcal.records.review.models import Record

_Row = TypeVar("_Row", bound=Record)
StateName = Literal[
    "draft", "submitted", "checked", "approved", "issued", "superseded", "withdrawn", "cancelled"
]
Entries = Annotated[
    dict[str, Exact | None],
    Field(max_length=MAX_CELLS, description="By the keys of its `cells`. Null clears a cell."),
]


class RecordSummary(Answer):
    id: int
    number: str
    state: StateName
    revision: int = Field(description="It rises with every change of the entries.")
    updated_at: datetime
    customer: int = Field(validation_alias="customer_id")
    replaces: int | None = Field(validation_alias="replaces_id", description="What it amends.")
    is_returned: bool
    comment: str = Field(description="Why it was last returned, cancelled or withdrawn.")


class RecordFilters(Searched):
    state: StateName | None = None
    number: Words | None = None
    customer: IdText | None = None


class Seen(Asked):
    revision: Id = Field(description="The record's revision as you last read it.")


class Notice(Answer):
    level: Literal["missing", "error", "deviation", "warning"] = Field(
        description="The first two keep a draft from being submitted."
    )
    code: str
    message: Bilingual
    cell: str = Field(description="The key of the cell that it is about. Empty if there is none.")
    confirm: dict[str, str] | None = Field(
        None, description="Of a flagged reading: the `entries` that confirm it as right."
    )

    @property
    def blocks(self) -> bool:
        return self.level in ("missing", "error")


def require_draft(actor: User, record: Record) -> None:
    try:
        permissions.require("edit", actor, record)
    except ValidationError as error:
        raise RefusalError(409, " ".join(error.messages)) from error


def stale(revision: int) -> RefusalError:
    cause = _("The record is at revision %(revision)s. Read it again.") % {"revision": revision}
    return RefusalError(
        409, _("The record has changed, and nothing was saved."), [("revision", cause)]
    )


def require_seen(actor: User, record: Any, revision: int) -> None:
    require_draft(actor, record)
    if revision != record.revision:
        raise stale(record.revision)


def declare_submit(
    operations: Operations,
    path: str,
    name: str,
    what: str,
    answer: type[RecordSummary],
    *,
    find: Callable[[int], _Row],
    service: Callable[..., object],
    notices: Callable[[_Row, Lab], Iterable[Notice]],
) -> None:
    """`path` is one record's, and `find` gives it with all that `answer` reads."""

    def view(request: HttpRequest, id: int, body: Seen) -> Any:
        record, actor = find(id), signed_in(request)
        _submit(service, actor, record, body.revision, lambda: notices(record, lab_of(request)))
        return find(id)

    view.__doc__ = f"Submit {what} for review, in the name of the token's user."
    operations.add("POST", f"{path}/submit", [Role.TECHNICIAN], answer, name=name)(view)


def _submit(
    service: Callable[..., object],
    actor: User,
    record: Any,
    revision: int,
    notices: Callable[[], Iterable[Notice]],
) -> None:
    """The service decides. Its refusal is only words, so their cells are looked up afterwards."""
    require_seen(actor, record, revision)
    try:
        service(actor=actor, record_id=record.pk, revision=revision)
    except ValidationError as error:
        record.refresh_from_db()
        require_seen(actor, record, revision)
        if (refusal := of_service(error)).status != 422:
            raise refusal from error
        faults = [
            (f"entries.{each.cell}" if each.cell else None, say(each.message.model_dump()))
            for each in notices()
            if each.blocks
        ]
        message = _("The record was not submitted.")
        others = [fault for fault in refusal.faults if fault[1] != message]
        raise RefusalError(422, message, faults or others) from error
