"""People against procedures, and whom requiring authorisations would stop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import urlencode

from django.db.models import Q
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labcal.core.access.roles import Role
from labcal.core.accounts.models import User
from labcal.registers.authorisations.models import ROLES, Authorisation, procedure_name
from labcal.registers.authorisations.selectors import in_force, statuses
from labcal.registers.instruments.models import InstrumentModel
from labcal.registers.methods.models import Method

# In a form or an address, for the procedure that has no row.
AVERAGES = "averages"


def holders(role: Role) -> list[User]:
    return list(User.objects.filter(is_active=True, **{f"is_{role}": True}))


def granting_url(user_id: int, role: str, method_id: int | None, **more: str) -> str:
    address = f"{reverse('authorisation_new')}?{_choosing(user_id, role, method_id)}"
    return f"{address}&{urlencode(more)}" if more else address


def _choosing(user_id: int, role: str, method_id: int | None) -> str:
    return f"{role}={user_id}&procedures={method_id or AVERAGES}"


def matrices(methods: Sequence[Method | None], today: date) -> Iterator[dict[str, Any]]:
    """One for each role, with a row for each of `methods`."""
    shown = Q(method__in=[each for each in methods if each]) | Q(method=None)
    found = statuses(Authorisation.objects.filter(shown), today)
    for role in ROLES:
        people, rows = holders(role), []
        for method in methods:
            keys = [(person.pk, role.value, method.pk if method else None) for person in people]
            cells = [(found.get(key), _choosing(*key)) for key in keys]
            rows.append((procedure_name(method), cells))
        yield {"role": role.label, "people": people, "rows": rows}


def period_rows(today: date) -> Iterator[list[Any]]:
    """For a spreadsheet: the header, and then every period that was ever granted."""
    names = (
        "user",
        "role",
        "method",
        "starts_on",
        "ends_on",
        "basis",
        "granted_by",
        "ended_on",
        "end_reason",
    )
    labels = {field.name: field.verbose_name for field in Authorisation._meta.fields}
    yield [*(str(capfirst(labels[name])) for name in names), _("In force today")]
    valid = set(in_force(today).values_list("pk", flat=True))
    periods = Authorisation.objects.select_related("user", "method", "granted_by")
    for each in periods.order_by("user__username", "role", "method_id", "starts_on", "pk"):
        yield [
            str(each.user),
            each.get_role_display(),
            each.procedure,
            each.starts_on,
            each.ends_on,
            each.basis,
            str(each.granted_by),
            each.ended_on,
            each.end_reason,
            _("Yes") if each.pk in valid else _("No"),
        ]


@dataclass(frozen=True, slots=True)
class Unauthorised:
    user: User
    role: str
    # Each procedure, and how many of its records are now with this person.
    procedures: list[tuple[str, int]]
    url: str


def stopped(today: date) -> Iterator[Unauthorised]:
    """Among the procedures in use: those of an instrument model, a station or an open record."""
    from labcal.config.hooks import OPEN_RECORDS
    from labcal.config.relations import has_stations

    of_technician, of_signatories = OPEN_RECORDS()
    used: set[int | None] = set(
        InstrumentModel.objects.exclude(method=None)
        .values_list("method", flat=True)
        .order_by()
        .distinct()
    )
    used |= {*of_signatories, *(method for _user, method in of_technician)}
    names: dict[int | None, str] = {
        m.pk: str(m) for m in Method.objects.filter(pk__in=[*filter(None, used)])
    }
    if has_stations():
        names[None] = procedure_name(None)
    held = set(in_force(today).values_list("user", "role", "method"))
    for role in ROLES:
        for user in holders(role):
            if not (lacking := [pk for pk in names if (user.pk, role.value, pk) not in held]):
                continue
            counts = {pk: of_technician.get((user.pk, pk), 0) for pk in lacking}
            counts = counts if role == Role.TECHNICIAN else of_signatories
            yield Unauthorised(
                user,
                str(role.label),
                [(names[pk], counts.get(pk, 0)) for pk in lacking],
                reverse("authorisation_new", query={role.value: user.pk}),
            )
