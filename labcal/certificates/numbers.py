"""Gives an approval its number.

After a restore no number is given, until the manager confirms the last one that went out. Both
events are read from the trail.
"""

from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.certificates.models import Certificate
from labcal.core.accounts.models import Lab
from labcal.core.accounts.number_pattern import format_number, restarts_yearly
from labcal.core.audit.models import TrailEntry
from labcal.core.audit.replay import values_after

RESTORED, CONFIRMED = "lab.restored", "lab.numbers_confirmed"


class Position(NamedTuple):
    """A number, and its place in the run of numbers."""

    number: str
    series: int
    serial: int
    year: int


def _latest(action: str) -> TrailEntry | None:
    return TrailEntry.objects.filter(action=action).order_by("sequence").last()


def unconfirmed_restore() -> TrailEntry | None:
    if not (restored := _latest(RESTORED)):
        return None
    confirmed = _latest(CONFIRMED)
    return None if confirmed and confirmed.sequence > restored.sequence else restored


def is_held() -> bool:
    return unconfirmed_restore() is not None


def last_position() -> Position | None:
    """The last approval's, unless later numbers went out and were lost with a restore."""
    last = Certificate.objects.order_by("pk").last()
    if confirmed := _latest(CONFIRMED):
        facts = values_after(confirmed.content)
        if "number" in facts and facts.get("last_on_file") == (last.number if last else None):
            return Position(*(facts[name] for name in Position._fields))
    return Position(last.number, last.series, last.serial, last.issued_on.year) if last else None


def following(last: Position | None, lab: Lab, year: int) -> Position:
    goes_on = last and not (restarts_yearly(lab.number_pattern) and last.year != year)
    series = last.series if last and goes_on else year
    highest = Certificate.objects.filter(series=series).order_by("serial").last()
    used = max(
        highest.serial if highest else 0, last.serial if last and last.series == series else 0
    )
    serial = used + 1 if last else lab.first_number
    number = format_number(lab.number_pattern, year=year, serial=serial)
    return Position(number, series, serial, year)


def give_number(certificate: Certificate, lab: Lab) -> None:
    """The next in the series. A number exists only as a committed row, so none can be skipped."""
    if is_held():
        raise ValidationError(
            _(
                "The lab was restored from a backup. Approving waits until the manager confirms "
                "the last certificate number that went out, so that none is used twice."
            )
        )
    certificate.issued_on = today = lab.today()
    given = following(last_position(), lab, today.year)
    certificate.number, certificate.series, certificate.serial, _year = given
    if Certificate.objects.filter(number=certificate.number).exists():
        raise ValidationError(
            _(
                "The pattern gives %(number)s, which is taken. "
                "Ask the manager to change the pattern."
            )
            % {"number": certificate.number}
        )
