"""Which of its standard's quantities a plan checks. Only a shift in that one answers a failure."""

from contextlib import suppress

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.compute.text import InputError
from labcal.compute.units import parse_unit
from labcal.core.access.roles import Actor, Program
from labcal.core.audit import trail
from labcal.core.pages.language import say
from labcal.quality.checks.models import CheckPlan
from labcal.registers.methods.selectors import quantities
from labcal.registers.standards.models import Suspension


def quantity_of(plan: CheckPlan) -> str:
    """The one chosen, or else the only one that it can be. Empty if the unit tells nothing."""
    known, unit = quantities(), parse_unit(plan.unit)
    stated = {line["quantity"] for each in plan.standard.certificates.all() for line in each.lines}
    own = [name for name in known if name in stated]
    fitting = [name for name in own if known[name].unit.dimension == unit.dimension]
    # A check may be in a unit of no quantity, such as that of an output signal.
    possible = fitting or own
    if plan.quantity in possible or not possible:
        return plan.quantity
    if not plan.quantity and len(possible) == 1:
        return possible[0]
    if not plan.quantity and not fitting:
        return ""
    names = ", ".join(say(known[name].label) for name in possible)
    message = _("Choose one that this standard measures in this unit: %(names)s.")
    raise ValidationError({"quantity": message % {"names": names}})


def name_in_suspensions(actor: Actor, plan: CheckPlan) -> None:
    """Those that name a quantity keep it, as a check keeps its terms."""
    for suspension in Suspension.objects.filter(failed_check__plan=plan, quantity=""):
        suspension.quantity = plan.quantity
        trail.save(actor=actor, instance=suspension)


def fill_in(actor: Actor, plan: CheckPlan) -> None:
    """For a plan that names none, as when it is older than its standard's first certificate."""
    if not plan.quantity:
        with suppress(ValidationError, InputError):  # a person must choose
            plan.quantity = quantity_of(plan)
        trail.save(actor=actor, instance=plan)
        name_in_suspensions(actor, plan)


def fill_in_all() -> None:
    with trail.writing():
        for plan in CheckPlan.objects.filter(quantity="").select_related("standard"):
            fill_in(Program("labcal migrate"), plan)
