"""A batch is a list of records in an address. It grants nothing, so it needs no row."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import QuerySet
from django.urls import reverse

from labcal.core.accounts.models import User
from labcal.core.pages.paging import with_keys
from labcal.records.review import permissions
from labcal.records.review.models import Record

MAX_RECORDS = 50


@dataclass(frozen=True, slots=True)
class Batch:
    ids: tuple[int, ...]

    def __str__(self) -> str:
        return "-".join(map(str, self.ids))

    def records(self) -> list[Record]:
        return with_keys(Record.objects.select_related("snapshot"), self.ids)

    @property
    def closing_url(self) -> str:
        return reverse("batch_close", args=[self])

    def url_of(self, record_id: int) -> str:
        return reverse("batch_record", args=[self, record_id])


@dataclass(frozen=True, slots=True)
class Place:
    """Where one record stands in its batch."""

    batch: Batch
    record_id: int

    @property
    def position(self) -> int:
        return self.batch.ids.index(self.record_id) + 1

    @property
    def is_last(self) -> bool:
        return self.position == len(self.batch.ids)

    @property
    def previous_url(self) -> str:
        return self.batch.url_of(self.batch.ids[self.position - 2]) if self.position > 1 else ""

    @property
    def next_url(self) -> str:
        batch = self.batch
        return batch.closing_url if self.is_last else batch.url_of(batch.ids[self.position])

    @property
    def return_url(self) -> str:
        return reverse("batch_return", args=[self.batch, self.record_id])


class BatchConverter:
    regex = r"[1-9][0-9]{0,14}(?:-[1-9][0-9]{0,14})*"

    def to_python(self, value: str) -> Batch:
        return Batch(tuple(dict.fromkeys(map(int, value.split("-")))))

    def to_url(self, value: object) -> str:
        return str(value)


def signable(actor: User, waiting: QuerySet[Record]) -> tuple[Sequence[Record], bool]:
    """The first that the rules let this user sign, as many as a batch holds, and if more wait."""
    # Twice as many are tried, since only a snapshot tells who observed a paper record.
    keys = list(waiting.values_list("pk", flat=True)[: 2 * MAX_RECORDS])
    found: list[Record] = []
    for record in with_keys(Record.objects.select_related("snapshot"), keys):
        if permissions.offers(actor, record)[0] & {"check", "approve"}:
            if len(found) == MAX_RECORDS:
                return found, True
            found.append(record)
    return found, False
