"""How far each instrument of an order has come. It follows from the records, and is not stored."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import models
from django.db.models import Count, Exists, ExpressionWrapper, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from labcal.certificates.models import Certificate
from labcal.desk.orders.models import Custody, Order, OrderLine
from labcal.desk.orders.selectors import (
    UNFINISHED,
    awaits_a_certificate,
    has_record,
    lines_of,
    records_of,
)
from labcal.records.calibrations.models import Calibration
from labcal.records.review.kinds import where
from labcal.records.review.models import State


class Stage(models.TextChoices):
    RECEIVED = "received", _("Received")
    CALIBRATING = "calibrating", _("In calibration")
    IN_REVIEW = "in_review", _("In review")
    ISSUED = "issued", _("Certificate issued")
    WITHDRAWN = "withdrawn", _("Certificate withdrawn")
    # To a customer who may not see the certificate.
    CALIBRATED = "calibrated", _("Calibrated")
    RETURNED = "returned", _("Returned to the customer")
    UNCALIBRATED = "uncalibrated", _("Returned uncalibrated")
    CANCELLED = "cancelled", _("Cancelled")


@dataclass(frozen=True, slots=True)
class Progress:
    line: OrderLine
    # All that were begun in this stay, oldest first.
    records: Sequence[Calibration]
    # Of those records, as far as the reader may see them.
    certificates: Sequence[Certificate]

    def _in(self, *states: State) -> Calibration | None:
        return next((each for each in reversed(self.records) if each.state in states), None)

    @property
    def unfinished(self) -> Calibration | None:
        return self._in(*UNFINISHED)

    @property
    def current_record(self) -> Calibration | None:
        return self.unfinished or self._in(State.ISSUED)

    @property
    def is_in_lab(self) -> bool:
        return self.line.custody == Custody.IN_LAB

    @property
    def awaits_a_record(self) -> bool:
        return self.is_in_lab and not self.current_record

    @property
    def is_certificate_to_follow(self) -> bool:
        is_gone = self.line.custody == Custody.RETURNED
        return is_gone and bool(self.unfinished) and not self._in(State.ISSUED)

    @property
    def stage(self) -> Stage:
        if self.line.custody == Custody.RETURNED:
            return Stage.UNCALIBRATED if self.line.uncalibrated_reason else Stage.RETURNED
        if not self.is_in_lab:
            return Stage.CANCELLED
        # A certificate stays valid while its amendment is under way.
        if not self._in(State.ISSUED) and (record := self.unfinished):
            return Stage.CALIBRATING if record.state == State.DRAFT else Stage.IN_REVIEW
        if not (record := self._in(State.ISSUED) or self._in(State.WITHDRAWN)):
            return Stage.RECEIVED
        if all(each.record_id != record.pk for each in self.certificates):
            return Stage.CALIBRATED
        return Stage.ISSUED if record.state == State.ISSUED else Stage.WITHDRAWN


def progress_of(order: Order, visible: QuerySet[Certificate] | None = None) -> list[Progress]:
    """In three queries. `visible` narrows the certificates to those that the reader may see."""
    records: dict[int, list[Calibration]] = defaultdict(list)
    line_ids = {}
    for record in records_of(order).select_related("on_order").defer("entries"):
        line_ids[record.pk] = record.on_order.line_id
        records[record.on_order.line_id].append(record)
    certificates: dict[int, list[Certificate]] = defaultdict(list)
    issued = Certificate.objects.filter(pdf__isnull=False) if visible is None else visible
    for each in issued.filter(record__in=line_ids).select_related("record").order_by("pk"):
        certificates[line_ids[each.record_id]].append(each)
    return [Progress(line, records[line.pk], certificates[line.pk]) for line in lines_of(order)]


def _count(lines: QuerySet[OrderLine]) -> Coalesce:
    own = lines.filter(order=OuterRef("pk")).order_by().values("order")
    return Coalesce(Subquery(own.annotate(count=Count("pk")).values("count")), 0)


def with_counts(
    orders: QuerySet[Order], today: date, visible: QuerySet[Certificate] | None = None
) -> QuerySet[Any]:
    """Adds `instruments`, how many are `certified` and `handed_back`, and `is_late`."""
    lines = OrderLine.objects.exclude(custody=Custody.VOID)
    certified = has_record(State.ISSUED)
    if visible is not None:
        own = where("order_line", OuterRef("pk"), via="record")
        certified = Exists(visible.filter(own, record__state=State.ISSUED))
    late = Q(awaits_a_certificate(), promised_on__lt=today)
    return orders.annotate(
        instruments=_count(lines),
        certified=_count(lines.filter(certified)),
        handed_back=_count(lines.filter(custody=Custody.RETURNED)),
        is_late=ExpressionWrapper(late, models.BooleanField()),
    )
