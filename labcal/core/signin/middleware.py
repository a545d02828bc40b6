import logging
from contextlib import nullcontext

from django.conf import settings
from django.contrib.sessions import middleware as django_sessions
from django.contrib.sessions.exceptions import SessionInterrupted
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect

from labcal.config import lock_wait
from labcal.core.access.guard import View, is_public
from labcal.core.access.middleware import Middleware
from labcal.core.pages.outages import BACKGROUND, outage_of, unavailable
from labcal.core.pages.register import signed_in
from labcal.core.signin import sessions
from labcal.core.signin.models import Access, Policy

_log = logging.getLogger(__name__)


class SessionMiddleware(django_sessions.SessionMiddleware):
    """Django takes any failure to store a session for a sign-out, and answers 400.

    By then the view has done its work. Its answer stands, so pages can be read on a full disk.
    """

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        is_same = request.session.session_key == request.COOKIES.get(settings.SESSION_COOKIE_NAME)
        try:
            # A reader does not wait to have their activity noted: their next request notes it.
            with lock_wait.at_most() if is_same and request.method != "POST" else nullcontext():
                return super().process_response(request, response)
        except SessionInterrupted as error:
            if not (outage := outage_of(error)):
                raise
            if request.session.session_key != request.COOKIES.get(settings.SESSION_COOKIE_NAME):
                return unavailable(request, error) or response  # a sign-in that was not stored
            _log.warning("A session was not stored, since the database is %s", outage)
            return response


class PolicyMiddleware(Middleware):
    """Ends an idle session, and sends a user to set a password or a second factor if they must."""

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if request.path != "/healthz" and request.user.is_authenticated:
            policy = request.__dict__["policy"] = Policy.current()
            if sessions.seconds_left(request, policy) <= 0:
                sessions.end_idle(request)
            elif BACKGROUND not in request.headers:
                sessions.note_activity(request, policy)
        return self.get_response(request)

    def process_view(
        self, request: HttpRequest, view: View, args: object, kwargs: object
    ) -> HttpResponseBase | None:
        route = request.resolver_match and request.resolver_match.url_name
        if is_public(view) or (required := _required_page(request)) in ("", route):
            return None
        sessions.note_turned_away(request)
        return redirect(required)


def _required_page(request: HttpRequest) -> str:
    user = signed_in(request)
    if user.must_change_password:
        return "change_password"
    lacks_factor = policy_of(request).requires_factor_of(user) and not Access.of(user).secret
    return "factor_setup" if lacks_factor else ""


def policy_of(request: HttpRequest) -> Policy:
    policy: Policy = request.__dict__.get("policy") or Policy.current()
    return policy
