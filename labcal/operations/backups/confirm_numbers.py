"""After a restore, the manager says how far the numbers had gone, and issuing goes on."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.certificates.models import Certificate
from labcal.certificates.numbers import (
    CONFIRMED,
    Position,
    following,
    last_position,
    unconfirmed_restore,
)
from labcal.compute.text import excerpt
from labcal.core.access.roles import Actor, Role, require_role
from labcal.core.accounts.models import Lab
from labcal.core.accounts.number_pattern import as_meant, format_number, parse_number
from labcal.core.audit import trail
from labcal.core.audit.models import TrailEntry
from labcal.core.audit.replay import values_after


@dataclass(frozen=True, slots=True)
class NumberPlan:
    last: Position | None
    # Ranges of numbers. One with no end runs to that of its year.
    skipped: list[str]
    next_number: str


def restore_facts(made_at: datetime, head: str, pattern: str) -> dict[str, tuple[None, str]]:
    """The changes of the entry that makes issuing wait. Earlier releases read them too."""
    facts = {
        "backup": made_at.isoformat(timespec="seconds"),
        "head": head,
        "number_pattern": pattern,
    }
    return {name: (None, value) for name, value in facts.items()}


def plan(numbers: Sequence[str]) -> NumberPlan:
    """`numbers` are the last that went out in each year and under each pattern, oldest first."""
    if not (restore := unconfirmed_restore()):
        raise ValidationError(_("No restore is waiting for its numbers to be confirmed."))
    lab, last, skipped = Lab.current(), last_position(), []
    patterns, is_end_known = _patterns_since(restore), last is None
    if last and not numbers:
        raise ValidationError(
            _("Give the last number that went out. If none did after the backup, it is %(last)s.")
            % {"last": last.number}
        )
    for typed in numbers:
        if not (last and as_meant(typed) == as_meant(last.number)):
            pattern, position = _placed(typed, patterns, last, lab)
            if last and last.series == position.series:
                first = last.serial + 1
            elif last:
                first = 1
                skipped += [] if is_end_known else [f"> {last.number}"]
            else:
                first = lab.first_number if lab.first_number <= position.serial else 1
            start = format_number(pattern, year=position.year, serial=first)
            skipped.append(start if first == position.serial else f"{start} … {position.number}")
            last = position
        is_end_known = True
    return NumberPlan(last, skipped, following(last, lab, lab.today().year).number)


def _patterns_since(restore: TrailEntry) -> list[str]:
    """The backup's pattern and those that the manager has set since, newest first."""
    entries = TrailEntry.objects.filter(subject=restore.subject, sequence__gte=restore.sequence)
    found = (values_after(e.content).get("number_pattern") for e in entries.order_by("-sequence"))
    return [pattern for pattern in found if pattern]


def _placed(
    typed: str, patterns: list[str], last: Position | None, lab: Lab
) -> tuple[str, Position]:
    facts = {"typed": excerpt(typed, 60), "pattern": lab.number_pattern}
    fits = ((each, found) for each in patterns if (found := parse_number(each, typed)))
    if not (fit := next(fits, None)):
        raise ValidationError(
            _(
                "“%(typed)s” does not fit the pattern %(pattern)s. Type it as it is printed. If "
                "the pattern was changed after the backup, first change it in the lab's profile."
            )
            % facts
        )
    pattern, (printed_year, serial) = fit
    year = printed_year or lab.today().year
    if year > lab.today().year:
        raise ValidationError(_("“%(typed)s” is of a year that has not begun.") % facts)
    series = last.series if last and printed_year in (None, last.year) else year
    if last and (year < last.year or (series == last.series and serial <= last.serial)):
        raise ValidationError(
            _("“%(typed)s” does not come after %(last)s, which is known to be used.")
            % (facts | {"last": last.number})
        )
    number = format_number(pattern, year=year, serial=serial)
    return pattern, Position(number, series, serial, year)


def confirm(*, actor: Actor, numbers: Sequence[str]) -> NumberPlan:
    require_role(actor, [Role.MANAGER])
    with trail.writing():
        planned = plan(numbers)
        on_file = Certificate.objects.order_by("pk").values_list("number", flat=True).last()
        facts = (planned.last._asdict() if planned.last else {}) | {
            "last_on_file": on_file,
            "skipped": "; ".join(planned.skipped),
        }
        trail.log(
            actor=actor,
            action=CONFIRMED,
            subject=Lab.current(),
            changes={name: (None, value) for name, value in facts.items() if value},
            reason=f"Skipped: {facts['skipped']}" if planned.skipped else "",
        )
    return planned
