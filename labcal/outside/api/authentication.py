"""Every request under /api/ passes here: whose token it has, and whether it may go on.

The operations and django-ninja are imported only behind it, so that a lab that uses no API does
not hold them in memory.
"""

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt

from labcal.core.access.guard import public
from labcal.core.accounts.middleware import lab_of
from labcal.core.pages import rates
from labcal.core.pages.errors import json_refusal
from labcal.core.signin.models import Access, Policy
from labcal.outside.api import tokens

# In a minute: for one user, with all their tokens; and for one address.
USER_REQUESTS = 1200
REFUSED_TOKENS = DESCRIPTIONS = 60


def _unauthenticated(cause: str) -> HttpResponse:
    response = json_refusal(401, cause)
    response["WWW-Authenticate"] = "Bearer"
    return response


def _too_many(seconds: int) -> HttpResponse:
    message = _("There have been too many requests. Try again in %(seconds)s s.")
    response = json_refusal(429, message % {"seconds": seconds})
    response["Retry-After"] = str(seconds)
    return response


def _admit(request: HttpRequest) -> HttpResponse | None:
    """Makes the token's user the request's, whatever cookie came with it, or else refuses."""
    scheme, _space, secret = request.headers.get("Authorization", "").strip().partition(" ")
    if scheme.lower() != "bearer" or not tokens.SECRET.fullmatch(secret := secret.strip()):
        return _unauthenticated(_("Send a whole token, as “Authorization: Bearer labcal_…”."))
    token = tokens.with_secret(secret)
    status = tokens.statuses([token], lab_of(request).today())[token] if token else None
    if not token or status != tokens.TokenStatus.ACTIVE:
        if seconds := rates.seconds_to_wait(request, "api_refused", per_minute=REFUSED_TOKENS):
            return _too_many(seconds)
        if not status:
            return _unauthenticated(_("This lab has no such token."))
        message = _("This token no longer works: %(cause)s.")
        return _unauthenticated(message % {"cause": status.label})
    user = request.user = request.__dict__["_cached_user"] = token.user  # the latter is logged
    if seconds := rates.count_use(f"api:{user.pk}", per_minute=USER_REQUESTS):
        return _too_many(seconds)
    if Policy.current().requires_factor_of(user) and not Access.of(user).secret:
        cause = _("The lab requires two-step sign-in. Sign in and set it up, and this token works.")
        return json_refusal(403, cause)
    tokens.note_use(token)
    return None


@public
@csrf_exempt  # no cookie opens anything here
def gate(request: HttpRequest, rest: str = "") -> HttpResponseBase:
    version, _slash, path = rest.partition("/")
    if version != "v1":
        return json_refusal(404, _("The API is at /api/v1/."))
    if path == "openapi.json":
        if seconds := rates.seconds_to_wait(request, "api_description", per_minute=DESCRIPTIONS):
            return _too_many(seconds)
        from labcal.outside.api.v1.root import describe

        return describe(request)
    if refusal := _admit(request):
        return refusal
    from labcal.outside.api.v1.root import answer

    return answer(request, path)
