from django.conf import settings
from django.http import HttpRequest


def link_to_copy(request: HttpRequest, path: str) -> str:
    """For the page of a signed-in member of staff. A link in mail never rests on a Host header."""
    return settings.PUBLIC_URL + path if settings.PUBLIC_URL else request.build_absolute_uri(path)
