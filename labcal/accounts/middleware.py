from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from labcal.accounts.models import Lab


class LabMiddleware:
    """Gives each request the lab's profile, and shows times in the lab's zone."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        if request.path == "/healthz":  # it must answer when the database does not
            return self.get_response(request)
        lab = request.__dict__["lab"] = Lab.current()
        with timezone.override(lab.zone):
            return self.get_response(request)


def lab_of(request: HttpRequest) -> Lab:
    lab: Lab = request.__dict__["lab"]
    return lab
