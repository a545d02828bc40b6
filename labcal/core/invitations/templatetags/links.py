from typing import Any

from django import template

from labcal.core.accounts.models import User
from labcal.core.invitations.models import Link
from labcal.core.invitations.services import hosts_of

register = template.Library()


@register.inclusion_tag("invitations/standing.html", takes_context=True)
def link_of(context: template.Context, login: User) -> dict[str, Any]:
    """Whether a user has a password or a live link, and the buttons to make or cancel one."""
    last = Link.objects.filter(user=login).first()
    return {
        "login": login,
        "live": last if last and last.is_live else None,
        "may_invite": not context["user"].roles.isdisjoint(hosts_of(login)),
    }
