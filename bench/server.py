"""`labcal demo`, with one more route: a signed-in request that does nothing."""

import sys

import django
from django.http import HttpResponse
from django.urls import path

from labcal.operations.cli import main

if __name__ == "__main__":
    django.setup()
    from labcal.config import urls
    from labcal.core.access.guard import allow
    from labcal.core.access.roles import STAFF

    urls.urlpatterns.append(path("empty", allow(*STAFF)(lambda request: HttpResponse())))
    sys.exit(main(["demo", "--json", "--port", "0"]))
