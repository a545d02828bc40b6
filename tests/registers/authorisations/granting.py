from datetime import timedelta

from labcal.core.access.roles import Role
from labcal.core.accounts.models import Lab
from labcal.registers.authorisations import services
from labcal.registers.methods.models import Method


def day(offset):
    return Lab.current().today() + timedelta(days=offset)


def granted(bench, role, slug="fluoride-sampler", first=-10, last=100, user=None):
    """No slug stands for time averages. The days count from today."""
    return services.grant(
        actor=bench.manager,
        user=user or bench.users[role],
        role=Role(role),
        method=Method.objects.get(slug=slug) if slug else None,
        starts_on=day(first),
        ends_on=day(last),
    )
