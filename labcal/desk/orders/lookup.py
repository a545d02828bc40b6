"""Finds the instruments that typed, pasted or scanned lines name."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from labcal.compute.text import excerpt
from labcal.desk.orders.services import MAX_INSTRUMENTS, intake_fault, too_many
from labcal.registers.instruments.codes import is_code, scanned_instrument
from labcal.registers.instruments.models import Customer, Instrument
from labcal.registers.instruments.serials import id_in, is_absent


@dataclass(slots=True)
class LookupResult:
    """`customer` is the one that was given, or else the owner of the first that was found."""

    customer: Customer | None
    instruments: list[Instrument] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    # Lines that cannot be taken, each with the cause.
    refused: dict[str, str] = field(default_factory=dict)


def distinct(serials: Iterable[str]) -> list[str]:
    """Each once, but every one that says “none” is another instrument."""
    by_key = {at if is_absent(each) else each: each for at, each in enumerate(serials)}
    return list(by_key.values())


def look_up(text: str, customer: Customer | None) -> LookupResult:
    found = LookupResult(customer)
    lines = distinct(filter(None, map(str.strip, re.split("[\r\n\t]", text))))
    if len(lines) + len(re.findall("[,，、;；]", text)) > 2 * MAX_INSTRUMENTS:
        found.refused[text] = too_many()
        return found
    for line in lines:
        # A serial number may hold a comma itself.
        parts = [part.strip() for part in re.split("[,，、;；]", line) if part.strip()]
        is_list = parts != [line] and all(re.fullmatch(r"[\w ./#()－-]+", part) for part in parts)
        is_one = not is_list or _named(line, found.customer).exists()
        for name in [line] if is_one else parts:
            _look_up_one(name, found)
    return found


def _named(name: str, customer: Customer | None) -> QuerySet[Instrument]:
    """Serial numbers are text: 00731 and 731 are two."""
    spellings = {name, unicodedata.normalize("NFKC", name)}
    rows = Instrument.objects.select_related("customer", "model__method")
    if is_absent(name):
        return rows.none()
    if (pk := id_in(name)) and rows.filter(pk=pk).exists():
        return rows.filter(Q(pk=pk) | Q(serial__in=spellings))
    if not customer:  # by the index, which knows no case
        return rows.filter(
            serial__in={f(s) for s in spellings for f in (str, str.upper, str.lower)}
        )
    own = rows.filter(customer=customer)
    by_serial = own.filter(Q(*(("serial__iexact", s) for s in spellings), _connector=Q.OR))
    return by_serial if by_serial.exists() else own.filter(asset_number__in=spellings)


def _look_up_one(name: str, found: LookupResult) -> None:
    labelled = scanned_instrument(name)
    matches = [labelled] if labelled else list(_named(name, found.customer)[:2])
    cause = ""
    if len(matches) > 1 and found.customer:
        cause = _("Several instruments have this number. Tick the right one in the list.")
    elif len(matches) > 1:
        cause = _("Several instruments have this number. Choose the customer first.")
    elif not matches and is_code(name):
        cause = _("This label is not one of this lab's.")
    elif not matches:
        found.unknown.append(name)
    elif not (cause := intake_fault(matches[0], found.customer.pk if found.customer else None)):
        found.customer = matches[0].customer
        found.instruments.append(matches[0])
    if cause:
        found.refused[name] = f"{excerpt(name)}: {cause}"
