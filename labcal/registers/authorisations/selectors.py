"""What people are authorised for, from their periods taken together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from django.db.models import QuerySet

from labcal.core.access.roles import Role
from labcal.core.accounts.models import User
from labcal.registers.authorisations.models import Authorisation, Enforcement

SOON = timedelta(days=30)
# A user's id, a role, and a procedure's id or None for time averages.
Key = tuple[int, str, int | None]


@dataclass(frozen=True, slots=True)
class AuthorisationStatus:
    """Of one person, in one role, for one procedure. `day` is the date that `state` speaks of."""

    state: Literal["valid", "soon", "future", "expired", "ended"]
    day: date
    period: Authorisation

    @property
    def holds(self) -> bool:
        return self.state in ("valid", "soon")


def is_enforced() -> bool:
    return Enforcement.objects.filter(is_on=True).exists()


def periods_of(user_id: int, role: str, method_id: int | None) -> QuerySet[Authorisation]:
    return Authorisation.objects.filter(user=user_id, role=role, method=method_id)


def in_force(day: date) -> QuerySet[Authorisation]:
    return Authorisation.objects.filter(ended_on=None, starts_on__lte=day, ends_on__gte=day)


def status_of(periods: Iterable[Authorisation], today: date) -> AuthorisationStatus | None:
    """A renewal that follows without a gap carries the last day forward."""
    ordered = sorted(periods, key=lambda each: (each.starts_on, each.pk))
    open_ones = [each for each in ordered if not each.ended_on and each.ends_on >= today]
    if open_ones:
        last = open_ones[0]
        if last.starts_on > today:
            return AuthorisationStatus("future", last.starts_on, last)
        for each in open_ones:
            if (each.starts_on - last.ends_on).days <= 1 and each.ends_on > last.ends_on:
                last = each
        return AuthorisationStatus(
            "soon" if last.ends_on <= today + SOON else "valid", last.ends_on, last
        )
    if not ordered:
        return None
    last = max(ordered, key=lambda each: (each.ended_on or each.ends_on, each.pk))
    return AuthorisationStatus(
        "ended" if last.ended_on else "expired", last.ended_on or last.ends_on, last
    )


def statuses(periods: Iterable[Authorisation], today: date) -> dict[Key, AuthorisationStatus]:
    grouped: dict[Key, list[Authorisation]] = defaultdict(list)
    for each in periods:
        grouped[each.user_id, each.role, each.method_id].append(each)
    return {key: found for key, own in grouped.items() if (found := status_of(own, today))}


def ending_soon(today: date, user: User | None = None) -> list[Authorisation]:
    """Those of one user, or of all, that end within 30 days and are not renewed. Soonest first.

    One query. It does not ask whether the lab requires authorisations: `is_enforced` does.
    """
    periods = Authorisation.objects.filter(ended_on=None, ends_on__gte=today)
    periods = periods.filter(user=user) if user else periods
    found = statuses(periods.select_related("user", "method"), today).values()
    ending = (each.period for each in found if each.state == "soon")
    held = (each for each in ending if Role(each.role) in each.user.roles)
    return sorted(held, key=lambda each: (each.ends_on, each.pk))
