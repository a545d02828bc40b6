"""Declares an operation, with who may use it. There is no other way to add one."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from django.http import HttpRequest
from ninja import Router
from ninja.security.base import AuthBase

from labcal.core.access.roles import Role, require_role
from labcal.core.pages.register import signed_in
from labcal.outside.api.v1 import parser
from labcal.outside.api.v1.errors import not_found
from labcal.outside.api.v1.schemas import MAX_ID

_View = TypeVar("_View", bound=Callable[..., Any])
_Row = TypeVar("_Row", bound=Model)


class BearerToken(AuthBase):
    """The gate has found the user. This holds them to the operation's roles, then reads."""

    openapi_type = "http"
    openapi_scheme = "bearer"

    def __init__(self, view: Any, roles: Collection[Role], upload_mb: int) -> None:
        super().__init__()
        self._view, self._roles, self._upload_mb = view, roles, upload_mb

    def __call__(self, request: HttpRequest) -> Any:
        user = signed_in(request)
        if user.customer_id and Role.CUSTOMER not in self._roles:
            raise not_found()
        require_role(user, self._roles)
        taken = {
            model.__ninja_param_source__: getattr(
                model, "__ninja_flatten_map__", model.model_fields
            )
            for model in self._view._ninja_operation.models
        }
        parser.require_known(request.GET, taken.get("query", ()))
        if "body" in taken:
            parser.read_json(request)
        elif "file" in taken:
            parser.read_form(request, taken.get("form", ()), taken["file"], self._upload_mb)
        return user


class Operations:
    """Those of one module. `root.py` lists the modules."""

    def __init__(self) -> None:
        self._declared: list[Callable[[Router], None]] = []

    def add_to(self, router: Router) -> None:
        for add in self._declared:
            add(router)

    def add(
        self,
        method: str,
        path: str,
        roles: Collection[Role],
        answer: Any,
        *,
        name: str = "",
        status: int = 200,
        media_type: str = "",
        upload_mb: int = 0,
    ) -> Callable[[_View], _View]:
        """The first line of the view's docstring is its summary. `media_type` is that of a file."""

        def declare(view: _View) -> _View:
            summary, _break, more = (view.__doc__ or "").partition("\n")
            extra: dict[str, Any] = {"x-roles": [role.value for role in roles]}
            if media_type:
                content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
                extra["responses"] = {status: {"content": content}}
            add = partial(
                Router.add_api_operation,
                path=path,
                methods=[method],
                view_func=view,
                auth=BearerToken(view, roles, upload_mb),
                response={status: answer},
                operation_id=name or view.__name__,
                summary=summary.removesuffix("."),
                description=" ".join(more.split()) or summary,
                tags=[path.split("/")[1] or "token"],
                openapi_extra=extra,
            )
            self._declared.append(add)
            return view

        return declare


def found(rows: QuerySet[_Row], pk: int) -> _Row:
    if pk > MAX_ID or not (row := rows.filter(pk=pk).first()):
        raise not_found()
    return row
