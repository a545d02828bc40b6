import logging
import re
import secrets
import time

from django.http import HttpRequest, HttpResponseBase

from labcal.config.logs import request_id
from labcal.core.access.middleware import Middleware

_PROXYS_ID = re.compile(r"[A-Za-z0-9_-]{8,64}")
_log = logging.getLogger("labcal.request")


class RequestLogMiddleware(Middleware):
    """Gives each request an id, which its log lines and its tasks carry."""

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        given, start = request.META.get("HTTP_X_REQUEST_ID", ""), time.perf_counter()
        own = request.__dict__["id"] = (
            given if _PROXYS_ID.fullmatch(given) else secrets.token_hex(8)
        )
        token = request_id.set(own)
        try:
            response = self.get_response(request)
            response["X-Request-ID"] = own
            if _log.isEnabledFor(logging.INFO):
                facts = {
                    "method": request.method,
                    # The pattern and not the path, which may hold a secret or a customer's search.
                    "route": request.resolver_match and f"/{request.resolver_match.route}",
                    "status": response.status_code,
                    "ms": round(1000 * (time.perf_counter() - start), 1),
                    "user": getattr(request.__dict__.get("_cached_user"), "pk", None),
                }
                _log.info("request", extra={"facts": facts})
            return response
        finally:
            request_id.reset(token)
