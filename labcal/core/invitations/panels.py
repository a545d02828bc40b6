from typing import Any

from django.http import HttpRequest

from labcal.core.accounts.models import User
from labcal.core.invitations.models import Link
from labcal.core.invitations.services import inviter_roles
from labcal.core.pages.register import signed_in


def link_of(request: HttpRequest, login: User) -> dict[str, Any]:
    """Whether a user has a password or a live link, and the buttons to make or cancel one."""
    last = Link.objects.filter(user=login).first()
    return {
        "login": login,
        "live": last if last and last.is_live else None,
        "may_invite": not signed_in(request).roles.isdisjoint(inviter_roles(login)),
    }
