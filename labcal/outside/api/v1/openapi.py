"""The OpenAPI document: django-ninja's, with what the gate and the refusals add to it."""

import json
from functools import cache
from typing import Any

from django.http import HttpRequest, HttpResponse

from labcal.outside.api.v1 import idempotency
from labcal.outside.api.v1.errors import Error
from labcal.outside.api.v1.root import api, wrong_method
from labcal.outside.api.v1.schemas import MAX_ID

_REFUSALS = {
    400: "The request cannot be read.",
    401: "There is no token, or it no longer works.",
    403: "The token's user may not do this.",
    404: "There is no such thing, or it is not this customer's.",
    409: "The record has changed, or is no longer a draft.",
    413: "The body is too large.",
    415: "The body has another media type.",
    422: "A value is refused. `errors` names the fields.",
    429: "Too many requests. Wait for the seconds in `Retry-After`.",
    503: "The database is down, busy or full. Wait for the seconds in `Retry-After`.",
}
_KEY = {
    "in": "header",
    "name": idempotency.HEADER,
    "required": False,
    "description": "Repeating the request with the same key gives what the first one made.",
    "schema": {"type": "string", "pattern": f"^{idempotency.KEY}$"},
}
_CREATED = {
    "Location": {"description": "Its path.", "schema": {"type": "string"}},
    "Idempotent-Replayed": {
        "description": "Sent if an earlier request with this key made it.",
        "schema": {"type": "string", "enum": ["true"]},
    },
}


def _not_null(schema: dict[str, Any]) -> None:
    """A parameter or a part of a form may be left out, but has no way of being null."""
    if {"type": "null"} in schema.get("anyOf", ()):
        schema.update(schema.pop("anyOf")[0])


def _complete(path: str, operation: dict[str, Any]) -> None:
    statuses = {400, 401, 403, 404, 422, 429, 503}
    if body := operation.get("requestBody"):
        statuses |= {413, 415}
        if path.startswith(("/api/v1/calibrations/", "/api/v1/averages/")):
            statuses.add(409)
        form = body["content"].get("multipart/form-data", {}).get("schema", {})
        for part in form.get("properties", {}).values():
            _not_null(part)
            form["additionalProperties"] = False
    for parameter in operation["parameters"]:
        _not_null(parameter["schema"])
        if parameter["in"] == "path":
            parameter["schema"] |= {"minimum": 1, "maximum": MAX_ID}
    if created := operation["responses"].get("201"):
        operation["parameters"].append(_KEY)
        created["headers"] = _CREATED
    for status in sorted(statuses):
        operation["responses"][str(status)] = {"$ref": f"#/components/responses/{status}"}


@cache
def document_text() -> str:
    document = json.loads(json.dumps(api.get_openapi_schema(path_prefix="/api/v1/")))
    for path, operations in document["paths"].items():
        for operation in operations.values():
            _complete(path, operation)
    error = Error.model_json_schema(ref_template="#/components/schemas/{model}")
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    document["components"]["schemas"] |= error.pop("$defs") | {"Error": error}
    document["components"]["responses"] = {
        status: {"description": words, "content": content} for status, words in _REFUSALS.items()
    }
    return json.dumps(document, ensure_ascii=False)


def describe(request: HttpRequest) -> HttpResponse:
    if request.method != "GET":
        return wrong_method("GET")
    return HttpResponse(document_text(), content_type="application/json")
