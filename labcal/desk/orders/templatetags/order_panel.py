"""What a record's page shows of its order."""

from collections.abc import Iterator
from typing import Any

from django import template

from labcal.core.access.roles import Role
from labcal.core.pages.language import say
from labcal.desk.orders import shared_entries
from labcal.desk.orders.models import OrderLine
from labcal.desk.orders.progress import Progress, progress_of
from labcal.desk.orders.records import differences
from labcal.desk.orders.selectors import STANDING, UNFINISHED, line_of_record
from labcal.records.calibrations import cells, prefill
from labcal.records.calibrations.models import Calibration
from labcal.records.review.models import State

register = template.Library()


def _is_for_a_technician(each: Progress) -> bool:
    is_draft = each.unfinished is not None and each.unfinished.state == State.DRAFT
    return each.awaits_a_record or (each.is_in_lab and is_draft)


def _is_for_a_reader(each: Progress) -> bool:
    return each.standing is not None and each.standing.state != State.DRAFT


def _differences(line: OrderLine, record: Calibration) -> Iterator[tuple[str, str, str]]:
    labels, naming = cells.labels(record.procedure), cells.ChoiceNames(record.procedure)
    for key, agreed, entered in differences(line, record):
        yield say(labels[key]), say(naming(key, agreed)), say(naming(key, entered))


@register.inclusion_tag("orders/panel.html", takes_context=True)
def order_panel(context: Any, record: Calibration) -> dict[str, Any]:
    if not (line := line_of_record(record.pk)):
        return {}
    is_technician = Role.TECHNICIAN in context["request"].user.roles
    progress = progress_of(line.order)
    earlier = [each for each in progress if each.line.pk < line.pk]
    later = [each for each in progress if each.line.pk > line.pk]
    to_work_on = next(filter(_is_for_a_technician, later + earlier), None)
    is_editing = is_technician and record.state == State.DRAFT
    shared = (record.entries.get(key, {}) for key in prefill.measured_conditions(record))
    return {
        "record": record,
        "line": line,
        "place": len(earlier) + 1,
        "count": len(progress),
        # A batch has its own way onward, and any other would leave it unnoticed.
        "leads_on": len(progress) > 1 and not hasattr(context["request"], "place"),
        "to_work_on": is_technician and to_work_on,
        "to_read": next(filter(_is_for_a_reader, later), None),
        "sources": sorted(
            {(e[prefill.SOURCE], e[prefill.DAY]) for e in shared if prefill.DAY in e}
        ),
        "takers": is_technician
        and record.state in STANDING
        and shared_entries.takers(record).count(),
        "offer": is_editing and shared_entries.best_offer(record),
        "differences": record.state in UNFINISHED and list(_differences(line, record)),
        "is_editing": is_editing,
    }
