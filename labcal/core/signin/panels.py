from typing import Any

from django.http import HttpRequest

from labcal.core.pages.register import signed_in
from labcal.core.signin import sessions


def idle_state(request: HttpRequest) -> dict[str, Any]:
    """What a page's script needs to keep the time-out. Nothing, where nobody is signed in."""
    policy = getattr(request, "policy", None)
    if not policy or not request.user.is_authenticated:
        return {"idle": None}
    idle = {
        "owner": sessions.owner_of(signed_in(request)),
        "left": int(sessions.seconds_left(request, policy)) + 1,
        "limit": policy.idle_minutes * 60,
        "beat": sessions.beat_seconds(policy),
    }
    return {"idle": idle}
