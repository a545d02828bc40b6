"""Puts the operations together, and answers a request that the gate has let in."""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import Resolver404, URLResolver
from django.urls.resolvers import RoutePattern
from django.utils.translation import gettext as _
from ninja import NinjaAPI, Router
from ninja.errors import ValidationError as SchemaError

from labcal.core.pages.errors import json_refusal
from labcal.outside.api.v1 import (
    account,
    averages,
    calibrations,
    certificates,
    instruments,
    procedures,
    standards,
)
from labcal.outside.api.v1.errors import RefusalError, not_found, of_schema, of_service
from labcal.outside.api.v1.parser import ReadAlready

# The description lists their operations in this order.
MODULES = (account, instruments, standards, procedures, calibrations, averages, certificates)

router = Router(by_alias=True)
for _module in MODULES:
    _module.operations.add_to(router)

api = NinjaAPI(
    title="labcal",
    version="1",
    description="Registers, records and certificates of a calibration laboratory. A token carries "
    "its user's present rights, and `x-roles` names the roles that may use each operation. "
    "Checking and approving stay with a person. Later releases may add operations, keys and "
    "values of enumerations, and take none away.",
    # Its own page of documentation loads scripts from another host.
    openapi_url=None,
    docs_url=None,
    parser=ReadAlready(),
    default_router=router,
)


def _refuse(kind: type[Exception], refusal: Callable[[Any], RefusalError]) -> None:
    api.add_exception_handler(kind, lambda request, error: refusal(error).response())


_refuse(RefusalError, lambda error: error)
_refuse(SchemaError, lambda error: of_schema(error.errors))
_refuse(ValidationError, of_service)
_refuse(PermissionDenied, lambda error: RefusalError(403, str(error)))
_refuse(Http404, lambda error: not_found())

# The site's own routes end at the gate, so that reversing one of them loads none of this.
_resolver = URLResolver(RoutePattern(""), api.urls[0])


def wrong_method(allowed: str) -> HttpResponse:
    response = json_refusal(405, _("This address takes only: %(methods)s.") % {"methods": allowed})
    response["Allow"] = allowed
    return response


def answer(request: HttpRequest, path: str) -> HttpResponseBase:
    try:
        match = _resolver.resolve(path)
    except Resolver404:
        if path.endswith("/"):
            return json_refusal(404, _("Leave out the slash at the end of the address."))
        return json_refusal(404, _("No operation has this address. See /api/v1/openapi.json."))
    if request.resolver_match:  # for the log
        request.resolver_match.route = f"api/v1/{match.route}"
    response: HttpResponseBase = match.func(request, **match.kwargs)
    if response.status_code == 405:
        return wrong_method(", ".join(sorted(response["Allow"].split(", "))))
    return response
