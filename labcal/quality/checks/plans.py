"""Validates a plan: its figures as typed, and which quantity of its standard it checks."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.compute.numbers import Number, as_meant, parse_number, parse_positive
from labcal.compute.text import InputError
from labcal.compute.units import listed, parse_unit
from labcal.core.access.roles import Actor, Program
from labcal.core.audit import trail
from labcal.core.pages.forms import as_form_error
from labcal.core.pages.language import say
from labcal.quality.checks.models import CheckPlan, Terms
from labcal.registers.methods.selectors import quantities
from labcal.registers.standards.models import Suspension


def tidy(terms: Terms) -> None:
    """Leaves plain decimals, and only those that the criterion uses."""
    with as_form_error("unit"):
        terms.unit = listed(parse_unit(terms.unit)).symbol
    faults: dict[str, str] = {}

    def read(name: str, parse: Callable[..., Number], unit: str = terms.unit) -> None:
        typed = as_meant(getattr(terms, name)).removeprefix("±").strip()
        try:
            text = parse(typed, unit=unit).text + " %" * (unit != terms.unit)
            parse(text, unit=unit)  # written out without its exponent, it may be too long
            setattr(terms, name, text)
        except InputError as error:
            faults[name] = say(error.text) if typed else _("This criterion needs this figure.")

    read("reference", parse_number)
    if terms.is_normalised:
        terms.tolerance = ""
        read("expanded", parse_positive)
        read("reference_expanded", parse_number)
        if "reference_expanded" not in faults and Fraction(terms.reference_expanded) < 0:
            faults["reference_expanded"] = _("An uncertainty cannot be negative.")
    else:
        terms.expanded = terms.reference_expanded = ""
        is_per_cent = as_meant(terms.tolerance).endswith("%")
        read("tolerance", parse_positive, "%" if is_per_cent else terms.unit)
        if is_per_cent and terms.unit.startswith("%"):
            faults["tolerance"] = _(
                "The unit is itself a per cent, so this could mean two things. "
                "Write the tolerance as a number alone, in that unit."
            )
        elif not faults and not terms.acceptance.square:
            faults["tolerance"] = _("A per cent of a reference value of 0 is 0. Give an amount.")
    if faults:
        raise ValidationError(dict(faults))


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
