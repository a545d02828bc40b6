"""The demonstration lab's authorisations. It does not require them until its manager says so."""

from datetime import timedelta

from labcal.core.accounts.models import Lab
from labcal.operations.demo.builder import Builder
from labcal.registers.authorisations.models import ROLES
from labcal.registers.authorisations.services import grant
from labcal.registers.methods.models import Method


def add(builder: Builder) -> None:
    today = Lab.current().today()
    for role in ROLES:
        for method in [*Method.objects.all(), None]:
            ends_on = today + timedelta(days=330 if method else 20)
            grant(
                actor=builder.users["manager"],
                user=builder.users[role],
                role=role,
                method=method,
                starts_on=ends_on - timedelta(days=729),
                ends_on=ends_on,
                basis="DEMO",
            )
