"""Limits on how often one address, or one user of the API, may ask."""

import ipaddress
import logging
import time
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.cache import caches
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from labcal.config import redis_wait
from labcal.core.access.guard import View
from labcal.core.pages.errors import refusal

_MINUTE = 60
logger = logging.getLogger(__name__)


def client_address(request: HttpRequest) -> str:
    """Behind a declared proxy, the server has already put the client's own address here."""
    return str(request.META.get("REMOTE_ADDR", ""))


def _subscriber(address: str) -> str:
    """One IPv6 subscriber holds a whole /64, and could take a new address for each request."""
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return "unknown"
    if isinstance(parsed, ipaddress.IPv4Address):
        return str(parsed)
    return str(parsed.ipv4_mapped or ipaddress.ip_network((int(parsed), 64), strict=False))


def seconds_to_wait(request: HttpRequest, name: str, *, per_minute: int) -> int:
    """Counts this request. Gives 0 if it is within the limit of the minute that the first began."""
    return count_use(f"{name}:{_subscriber(client_address(request))}", per_minute=per_minute)


def count_use(name: str, *, per_minute: int) -> int:
    """The same for one count, from whatever addresses its requests come."""
    key, now = f"rate:{name}", time.time()
    store = caches["default"]  # this thread's, which keeps its connection

    def counted() -> tuple[float, int]:
        began = store.get_or_set(key, now, _MINUTE) or now
        store.add(f"{key}:{began}", 0, 2 * _MINUTE)
        return began, store.incr(f"{key}:{began}")

    try:
        began, count = redis_wait.briefly(counted)
    except Exception as error:  # each kind of cache fails in its own way
        logger.warning("Rates are not limited, since the cache failed: %s", type(error).__name__)
        return 0
    return max(1, _MINUTE - int(now - began)) if count > per_minute else 0


def wait_message(seconds: int) -> str:
    cause = _("Too many requests have come from your address. Try again in %(seconds)s s.")
    return cause % {"seconds": seconds}


def too_many(request: HttpRequest, seconds: int) -> HttpResponseBase:
    response = refusal(request, _("Please wait"), wait_message(seconds), 429)
    response["Retry-After"] = str(seconds)
    return response


def limited(name: str, *, per_minute: int) -> Callable[[View], View]:
    """Views that are given the same name share one count."""

    def decorate(view: View) -> View:
        @wraps(view)
        def counted(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if seconds := seconds_to_wait(request, name, per_minute=per_minute):
                return too_many(request, seconds)
            return view(request, *args, **kwargs)

        return counted

    return decorate
