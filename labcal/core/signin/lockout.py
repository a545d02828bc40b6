"""Counts wrong passwords and codes by username, and refuses further ones for a while.

A browser that a user has signed in from, known by a signed cookie, has its own count of failures.
So nobody elsewhere can lock a user out of their usual computer by guessing at their password.
"""

import math
import secrets
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import F
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from labcal.core.access.roles import Program
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.pages.rates import client_address
from labcal.core.signin.models import Access, Failures, Policy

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


_LOCKED_OUT = "access.locked_out"


def attempt(request: HttpRequest, username: str, is_right: Callable[[], bool]) -> bool:
    """Tries a password or a code, or raises a ValidationError if the username is locked.

    The attempt is counted before it is tried, so that many sent at once gain nothing. Call this
    outside any transaction, which a refusal would roll back together with the count.
    """
    policy, now = Policy.current(), timezone.now()
    name, browser = name_hash(username), known_browser(request, username)
    until = now + timedelta(minutes=policy.lock_minutes)
    counts = Failures.objects.filter(name=name, browser__in={browser, ""})
    with trail.writing():
        Failures.objects.filter(until__lte=now).delete()
        own = counts.filter(browser=browser).first()
        if own and own.count >= policy.attempts:
            raise _locked(own.until)
        for each in {browser, ""}:
            Failures.objects.get_or_create(name=name, browser=each, defaults={"until": until})
        counted = dict(counts.filter(count__lt=policy.attempts).values_list("pk", "count"))
        Failures.objects.filter(pk__in=counted).update(count=F("count") + 1)
    right = is_right()
    with trail.writing():
        rows = Failures.objects.filter(pk__in=counted)
        if right:
            rows.filter(count__gt=0).update(count=F("count") - 1)
            return True
        rows.update(until=until)
        if policy.attempts - 1 in counted.values():
            _log_lock_out(username, client_address(request))
    if own and own.count + 1 >= policy.attempts:
        raise _locked(until)
    return False


def reset_failures(request: HttpRequest, username: str) -> None:
    """Starts the count again, once a user has passed every step."""
    browser = known_browser(request, username)
    with trail.writing():
        # A lock caused by others' guesses stays on their browsers.
        Failures.objects.filter(name=name_hash(username), browser__in={browser, ""}).filter(
            count__lt=Policy.current().attempts
        ).delete()


def locked_until(users: Iterable[User]) -> dict[User, datetime]:
    """Those of the users who are locked out of any browser."""
    locks = Failures.objects.filter(count__gte=Policy.current().attempts, until__gt=timezone.now())
    ends = dict(locks.order_by("until").values_list("name", "until"))
    if not ends:  # names are kept hashed, so finding whose they are reads every user
        return {}
    return {user: end for user in users if (end := ends.get(name_hash(user.username)))}


def _locked(until: datetime) -> ValidationError:
    return ValidationError(
        _(
            "This username is locked after too many failed attempts. Try again in %(minutes)s min, "
            "or ask the lab's manager to unlock it."
        ),
        code="locked",
        params={"minutes": math.ceil((until - timezone.now()).total_seconds() / 60)},
    )


def _log_lock_out(username: str, address: str) -> None:
    """Once until the user or a manager next acts, so that an outsider cannot fill the trail."""
    if user := User.objects.filter(username=username, is_active=True).first():
        access = Access.of(user)
        if trail.entries_about(access).values_list("action", flat=True).last() != _LOCKED_OUT:
            access.save()
            trail.log(actor=Program("labcal"), action=_LOCKED_OUT, subject=access, reason=address)
