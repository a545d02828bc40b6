"""Reads the figures of a plan as they were typed, and names each one that is wrong."""

from collections.abc import Callable
from fractions import Fraction

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.compute.numbers import Number, as_meant, parse_number, parse_positive
from labcal.compute.text import InputError
from labcal.compute.units import listed, parse_unit
from labcal.core.pages.forms import as_form_error
from labcal.core.pages.language import say
from labcal.quality.checks.models import Terms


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
