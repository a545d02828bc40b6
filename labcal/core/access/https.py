"""Holds an https public address to HTTPS, while the lab's own network may use plain HTTP.

Django's settings for this apply to every host alike, which is what LABCAL_HTTPS asks for.
"""

from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import MiddlewareNotUsed
from django.http import HttpRequest, HttpResponseBase, HttpResponsePermanentRedirect


class PublicHttpsMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        if not settings.HTTPS_HOST:
            raise MiddlewareNotUsed
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if request.get_host().lower() == settings.HTTPS_HOST and not request.is_secure():
            if not settings.PROXY:
                # Nothing tells how it came, and redirecting what did come by HTTPS never ends.
                request.META["wsgi.url_scheme"] = "https"
            elif request.path != "/healthz":
                address = f"https://{settings.HTTPS_HOST}{request.get_full_path()}"
                return HttpResponsePermanentRedirect(address)
        response = self.get_response(request)
        if not request.is_secure():
            for cookie in response.cookies.values():
                cookie["secure"] = ""
        return response
