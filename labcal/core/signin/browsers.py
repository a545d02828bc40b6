"""Which browsers a user has signed in from, by a signed cookie.

Such a browser has its own count of failures. So nobody elsewhere can lock a user out of
their usual computer by guessing at their password.
"""

import secrets

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.utils.crypto import salted_hmac

_COOKIE = "browser"
_AGE = 180 * 24 * 3600
_USERS = 30


def name_hash(username: str) -> str:
    return salted_hmac("labcal.signin.name", username, algorithm="sha256").hexdigest()


def _mark(username: str) -> str:
    return name_hash(username)[:16]


def _read(request: HttpRequest) -> list[str]:
    """The browser's own name, and then a mark for each of its users."""
    text = request.get_signed_cookie(_COOKIE, "", max_age=_AGE)
    return text.split(".") if text else [secrets.token_hex(8)]


def known_browser(request: HttpRequest, username: str) -> str:
    """The name of this browser if the user has signed in from it, and otherwise nothing."""
    browser, *marks = _read(request)
    return browser if _mark(username) in marks else ""


def remember(request: HttpRequest, response: HttpResponseBase, username: str) -> None:
    browser, *marks = _read(request)
    latest = list(dict.fromkeys([_mark(username), *marks]))[:_USERS]
    response.set_signed_cookie(
        _COOKIE,
        ".".join([browser, *latest]),
        max_age=_AGE,
        httponly=True,
        secure=settings.SESSION_COOKIE_SECURE,
        samesite="Lax",
    )
