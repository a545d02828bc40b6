"""A refused form is shown at the address that it was sent to, which may take only POST."""

from collections.abc import Callable
from http import HTTPStatus
from pathlib import PurePosixPath

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import is_valid_path

from labcal.core.pages.errors import is_for_api


class ReturnToPageMiddleware:
    """A browser that opens such an address, as switching language does, gets the page above it."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response = self.get_response(request)
        if (
            response.status_code == HTTPStatus.METHOD_NOT_ALLOWED
            and request.method == "GET"
            and "text/html" in request.headers.get("Accept", "")
            and not is_for_api(request)
        ):
            above = (f"{path}/" for path in PurePosixPath(request.path_info).parents[:-1])
            page = next(filter(is_valid_path, above), "/")
            return redirect(request.path.removesuffix(request.path_info) + page)
        return response
