from typing import Any

from django.http import HttpRequest

from labcal.core.mail import outbox
from labcal.core.pages.register import signed_in

_SHOWN = 5


def unsent_mail(request: HttpRequest) -> dict[str, Any]:
    user = signed_in(request)
    if user.roles.isdisjoint(outbox.SETTLERS):
        return {"unsent": []}
    rows = outbox.unsent(user)
    shown = list(rows.select_related("user__customer")[:_SHOWN])
    count = rows.count() if len(shown) == _SHOWN else len(shown)
    return {"unsent": shown, "count": count}
