"""Handing instruments back to their owner."""

from collections.abc import Collection
from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.core.access.roles import REGISTRARS, require_role
from labcal.core.accounts.models import Lab, User
from labcal.core.audit import trail
from labcal.desk.orders.models import Custody, Order, OrderLine
from labcal.desk.orders.selectors import STANDING, line_in_lab
from labcal.desk.orders.services import held_line, settle, wrong_moment
from labcal.records.review.models import State
from labcal.records.review.services import written_reason


def hand_back(
    *, actor: User, order_id: int, line_ids: Collection[int], on: date, to: str, reason: str = ""
) -> None:
    """All or none. `reason` is kept for those that go back with no record, which need one.

    An instrument may leave while its record is in review. The certificate then follows.
    """
    require_role(actor, REGISTRARS)
    with trail.writing():
        order = Order.objects.get(pk=order_id)
        chosen = list(order.lines.filter(pk__in=line_ids).values_list("pk", flat=True))
        if not chosen or len(chosen) != len(set(line_ids)):
            raise ValidationError({"lines": _("Choose the instruments that go back.")})
        if not to.strip():
            raise ValidationError({"to": _("Say who took them, or how they were sent.")})
        if on > Lab.current().today():
            raise ValidationError({"on": _("It lies in the future.")})
        if on < order.received_on:
            raise ValidationError({"on": _("It lies before the date of receipt.")})
        for line in map(held_line, chosen):
            line.uncalibrated_reason = _why_uncalibrated(line, on, reason)
            line.custody, line.returned_on, line.returned_to = Custody.RETURNED, on, to.strip()
            trail.save(actor=actor, instance=line, action="orderline.handed_back")
        settle(actor, order)


def _why_uncalibrated(line: OrderLine, on: date, reason: str) -> str:
    serial = {"serial": line.instrument.identifier}
    standing = line.links.filter(record__state__in=STANDING)
    records = list(
        standing.values_list("record__state", "record__replaces", "record__calibrated_on")
    )
    if not records:
        if not reason.strip():
            message = _("%(serial)s has not been calibrated. Say why.")
            raise ValidationError({"reason": message % serial})
        return written_reason(reason)
    for state, replaces, calibrated_on in records:
        if state == State.DRAFT and not replaces:
            message = _("%(serial)s is still in calibration. Submit or cancel its record first.")
            raise ValidationError({"lines": message % serial})
        if calibrated_on and on < calibrated_on:
            message = _("It lies before the calibration of %(serial)s.")
            raise ValidationError({"on": message % serial})
    return ""


def undo(*, actor: User, line_id: int, reason: str) -> None:
    """For a return that was entered by mistake, or with the wrong date or name."""
    require_role(actor, REGISTRARS)
    with trail.writing():
        line = OrderLine.objects.get(pk=line_id)
        if line.custody != Custody.RETURNED:
            raise ValidationError(wrong_moment(line.get_custody_display()))
        if other := line_in_lab(line.instrument_id):
            message = _("It is in the lab already, on %(order)s.")
            raise ValidationError(message % {"order": other.order})
        line.custody, line.returned_on = Custody.IN_LAB, None
        line.returned_to = line.uncalibrated_reason = ""
        reason = written_reason(reason)
        trail.save(actor=actor, instance=line, action="orderline.return_undone", reason=reason)
        settle(actor, line.order)
