"""Answers 503, with the cause and what to do, while the database is down, locked or full."""

import errno
import sqlite3
import sys
from collections.abc import Callable
from enum import StrEnum
from typing import Any

from django.core.signals import got_request_exception
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.template.loader import render_to_string
from django.utils.cache import add_never_cache_headers
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.log import log_response
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.errors import in_json, is_for_api, json_refusal

# Sent with what a page's script asks for by itself.
BACKGROUND = "Labcal-Background"
_RETRY_SECONDS = 10
_JSON = "application/json"


class Outage(StrEnum):
    DOWN = "down"
    BUSY = "busy"
    FULL = "full"


_CAUSES = {
    Outage.DOWN: _("The lab's database does not answer. If this lasts, tell the lab's manager."),
    Outage.BUSY: _("The lab's database is busy. If this lasts, tell the lab's manager."),
    Outage.FULL: _("The server's disk is full or cannot be written. Tell the lab's manager."),
}
_SQLITE = {
    sqlite3.SQLITE_BUSY: Outage.BUSY,
    sqlite3.SQLITE_LOCKED: Outage.BUSY,
    sqlite3.SQLITE_FULL: Outage.FULL,
    sqlite3.SQLITE_IOERR: Outage.FULL,  # also when the -shm file cannot grow
    sqlite3.SQLITE_READONLY: Outage.FULL,
    sqlite3.SQLITE_CANTOPEN: Outage.DOWN,
}
# How the codes of appendix A of PostgreSQL's manual begin.
_POSTGRESQL = {
    # The connection; a shutdown; too many connections; a transaction that was ended for its age.
    Outage.DOWN: ("08", "57P", "53300", "25P03", "25P04"),
    # A lock's or a statement's time-out; a deadlock.
    Outage.BUSY: ("55P03", "57014", "40P01"),
    # The disk; input and output; a read-only server.
    Outage.FULL: ("53100", "58030", "25006"),
}


def _named_by(error: BaseException) -> Outage | None:
    if isinstance(error, sqlite3.Error):
        return _SQLITE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
    if isinstance(error, OSError):
        return Outage.FULL if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else None
    if code := getattr(error, "sqlstate", None):
        return next((each for each, codes in _POSTGRESQL.items() if code.startswith(codes)), None)
    # psycopg has no code where the server said nothing.
    is_silence = getattr(error.__cause__, "sqlstate", "") is None
    return Outage.DOWN if isinstance(error, OperationalError) and is_silence else None


def outage_of(error: BaseException | None) -> Outage | None:
    """Looks behind the error too, since a failed rollback or a library may have replaced it."""
    while error:
        if outage := _named_by(error):
            return outage
        error = error.__cause__ or error.__context__
    return None


def wants_json(request: HttpRequest) -> bool:
    return (
        request.content_type == _JSON
        or request.get_preferred_type(["text/html", _JSON]) == _JSON
        or (request.method == "POST" and BACKGROUND in request.headers)
    )


def _page(request: HttpRequest, outage: Outage) -> HttpResponse:
    """Drawn without the request, since a page's usual frame needs the database."""
    is_posted, came_from = request.method == "POST", request.headers.get("Referer", "")
    is_ours = url_has_allowed_host_and_scheme(came_from, request.get_host())
    context = {
        "cause": _CAUSES[outage],
        "is_posted": is_posted,
        # A connection that breaks during a commit does not say how it ended.
        "is_in_doubt": outage == Outage.DOWN,
        "back": came_from if is_ours else "/",
    }
    response = HttpResponse(render_to_string("pages/outage.html", context), status=503)
    if not is_posted:
        response["Refresh"] = str(_RETRY_SECONDS)
    return response


def unavailable(request: HttpRequest, error: BaseException | None) -> HttpResponse | None:
    """The answer to this error, if it is an outage."""
    if not (outage := outage_of(error)):
        return None
    response: HttpResponse
    if is_for_api(request):
        response = json_refusal(503, str(_CAUSES[outage]))
    elif wants_json(request):
        response = JsonResponse({"error": _CAUSES[outage], "outage": outage}, status=503)
    else:
        response = _page(request, outage)
    response["Retry-After"] = str(_RETRY_SECONDS)
    add_never_cache_headers(response)
    # One line with no traceback, since every open draft asks again every two seconds.
    cause = str(error).partition("\n")[0]
    log_response("Unavailable (%s): %s", outage, cause, response=response, request=request)
    return response


def _remember(request: HttpRequest | None = None, **kwargs: Any) -> None:
    if request:
        request.__dict__["uncaught"] = sys.exception()


class OutageMiddleware:
    """List it before all that use the database.

    Django turns another middleware's error into a 500 where it arises, and only signals it.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response
        got_request_exception.connect(_remember)

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        response = self.get_response(request)
        response = unavailable(request, request.__dict__.pop("uncaught", None)) or response
        return in_json(response) if is_for_api(request) else response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return unavailable(request, error)
