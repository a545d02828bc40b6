"""What became of a request, and of each instrument in it. It follows from the order."""

from dataclasses import dataclass
from typing import Any

from django.db import models
from django.db.models import prefetch_related_objects
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labcal.desk.orders.models import CalibrationRequest, Custody, OrderLine, OrderState
from labcal.registers.instruments.serials import as_serial


class RequestOutcome(models.TextChoices):
    TAKEN = "taken", gettext_lazy("Accepted")
    LEFT_OUT = "left_out", gettext_lazy("Not accepted")
    CANCELLED = "cancelled", gettext_lazy("Cancelled")
    # Described in words, and the order has another instrument that may be it.
    UNMATCHED = "unmatched", gettext_lazy("See the work order")


@dataclass(frozen=True, slots=True)
class RequestedItem:
    entry: dict[str, Any]
    line: OrderLine | None = None
    outcome: RequestOutcome | None = None

    def __str__(self) -> str:
        return " · ".join(filter(None, (self.entry["description"], self.entry["serial"])))


@dataclass(frozen=True, slots=True)
class Answer:
    items: list[RequestedItem]
    state: str  # the request's, or `partial` or `cancelled`
    label: str


def _line_of(entry: dict[str, Any], place: int, lines: list[OrderLine]) -> OrderLine | None:
    if "id" in entry:
        found = [line for line in lines if line.instrument_id == entry["id"]]
    else:
        serial = as_serial(entry["serial"]).upper()
        found = [line for line in lines if line.request_place == place] or [
            line
            for line in lines
            if serial and not line.request_place and line.instrument.serial.upper() == serial
        ]
    # One that was taken off may have been put on again.
    return min(found, key=lambda line: line.custody == Custody.VOID, default=None)


def load_orders(requests: list[CalibrationRequest]) -> None:
    """Spares `answer_to` its queries for each."""
    prefetch_related_objects(requests, "order__lines__instrument")


def answer_to(request: CalibrationRequest) -> Answer:
    if not (order := request.order):
        return Answer(
            [*map(RequestedItem, request.instruments)], request.state, request.get_state_display()
        )
    load_orders([request])
    spare = list(order.lines.all())
    lines: list[OrderLine | None] = []
    for place, entry in enumerate(request.instruments, 1):
        lines.append(line := _line_of(entry, place, spare))
        spare = [each for each in spare if each != line]
    others = sum(line.custody != Custody.VOID for line in spare)

    def outcome(entry: dict[str, Any], line: OrderLine | None) -> RequestOutcome:
        if line and line.custody != Custody.VOID:
            return (
                RequestOutcome.CANCELLED
                if line.custody == Custody.CANCELLED
                else RequestOutcome.TAKEN
            )
        return RequestOutcome.UNMATCHED if others and "id" not in entry else RequestOutcome.LEFT_OUT

    items = [
        RequestedItem(*pair, outcome(*pair))
        for pair in zip(request.instruments, lines, strict=True)
    ]
    outcomes = [item.outcome for item in items]
    if order.state == OrderState.CANCELLED:
        return Answer(items, "cancelled", _("Order cancelled"))
    if RequestOutcome.LEFT_OUT in outcomes or outcomes.count(RequestOutcome.UNMATCHED) > others:
        return Answer(items, "partial", _("Accepted in part"))
    return Answer(items, request.state, request.get_state_display())
