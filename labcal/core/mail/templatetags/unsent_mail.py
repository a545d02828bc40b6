from typing import Any

from django import template

from labcal.core.mail import outbox

register = template.Library()
_SHOWN = 5


@register.inclusion_tag("mail/unsent.html", takes_context=True)
def unsent_mail(context: template.Context) -> dict[str, Any]:
    """For the home pages."""
    user = context["user"]
    if user.roles.isdisjoint(outbox.SETTLERS):
        return {}
    rows = outbox.unsent(user)
    shown = list(rows.select_related("user__customer")[:_SHOWN])
    count = rows.count() if len(shown) == _SHOWN else len(shown)
    return {"user": user, "unsent": shown, "count": count}
