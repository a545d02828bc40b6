from collections.abc import Collection
from typing import Protocol

from django.core.exceptions import PermissionDenied
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _


class Role(models.TextChoices):
    TECHNICIAN = "technician", _("Technician")
    REVIEWER = "reviewer", _("Reviewer")
    SIGNATORY = "signatory", _("Signatory")
    MANAGER = "manager", _("Manager")
    CUSTOMER = "customer", _("Customer")


STAFF = (Role.TECHNICIAN, Role.REVIEWER, Role.SIGNATORY, Role.MANAGER)
EVERYONE = (*STAFF, Role.CUSTOMER)
REGISTRARS = (Role.TECHNICIAN, Role.MANAGER)


class Actor(Protocol):
    """A user, or a program that acts for the lab. Its `str` is its name in the trail."""

    @property
    def pk(self) -> int | None: ...

    @property
    def roles(self) -> frozenset[Role]: ...


class Program:
    """A command or a task. Whoever can run one holds the data folder, and so manages the lab."""

    pk = None
    roles = frozenset({Role.MANAGER})

    def __init__(self, name: str) -> None:
        self.name = name

    def __str__(self) -> str:
        return self.name


def require_role(actor: Actor, roles: Collection[Role]) -> None:
    if actor.roles.isdisjoint(roles):
        names = " / ".join(str(role.label) for role in roles)
        raise PermissionDenied(gettext("This needs the role: %(roles)s.") % {"roles": names})
