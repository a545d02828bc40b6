"""How long a session has been idle, and what it keeps for its next page."""

import time

from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest
from django.utils.crypto import salted_hmac

from labcal.core.accounts.models import User
from labcal.core.signin.models import Policy

_ACTIVE, _WAS_IDLE, _TURNED_AWAY = "active_at", "was_idle", "turned_away"


def beat_seconds(policy: Policy) -> int:
    """How often a page tells the server that its user is still there."""
    return min(60, policy.idle_minutes * 15)


def seconds_left(request: HttpRequest, policy: Policy) -> float:
    now = time.time()
    return float(request.session.get(_ACTIVE, now) + policy.idle_minutes * 60 - now)


def note_activity(request: HttpRequest, policy: Policy) -> None:
    """Most requests leave the session as it is, and so write nothing."""
    if time.time() - request.session.get(_ACTIVE, 0) >= beat_seconds(policy) / 2:
        request.session[_ACTIVE] = time.time()


def end_idle(request: HttpRequest) -> None:
    """The request that finds this out is often a script's, so the cause is kept for the user.

    The emptied session keeps its key: a script's answer, with a new cookie, may never arrive.
    Signing in replaces the key.
    """
    request.session.clear()
    request.user = AnonymousUser()
    request.session[_WAS_IDLE] = True


def was_idle(request: HttpRequest) -> bool:
    """True once, and only until somebody signs in."""
    return bool(request.session.pop(_WAS_IDLE, False)) and not request.user.is_authenticated


def owner_of(user: User) -> str:
    """Tells a browser whose page it shows and whose typing it keeps. It grants nothing."""
    return salted_hmac("labcal.signin.owner", str(user.pk), algorithm="sha256").hexdigest()[:20]


def note_turned_away(request: HttpRequest) -> None:
    """The next page tells the browser to keep the typing of a form that was not taken."""
    if request.method == "POST":
        request.session[_TURNED_AWAY] = True


def was_turned_away(request: HttpRequest) -> bool:
    return bool(request.session.pop(_TURNED_AWAY, False))
