"""The four operations of a register, from the description that its pages are made from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Model, QuerySet, UniqueConstraint
from django.http import HttpRequest, HttpResponse
from ninja import Query
from pydantic import Field, create_model

from labcal.core.audit import trail
from labcal.core.pages.forms import RegisterForm
from labcal.core.pages.register import Register
from labcal.outside.api.v1.errors import Fault, invalid
from labcal.outside.api.v1.idempotency import once
from labcal.outside.api.v1.pagination import Searched, page, page_of
from labcal.outside.api.v1.router import Operations, found
from labcal.outside.api.v1.schemas import Answer, Asked


def _body(shape: type[Asked], name: str, model: type[Model], *, whole: bool) -> type[Asked]:
    """With the lengths of the model's columns. Unless it is `whole`, any key may be left out."""
    lengths = {field.name: field.max_length for field in model._meta.fields}
    fields: dict[str, Any] = {}
    for key, stated in shape.model_fields.items():
        facts: dict[str, Any] = {"description": stated.description}
        if stated.rebuild_annotation() is str:
            facts |= {"min_length": int(stated.is_required()) or None, "max_length": lengths[key]}
        fields[key] = stated.rebuild_annotation(), Field(stated.default if whole else None, **facts)
    return create_model(name, __base__=Asked, **fields)


def _typed(**annotations: Any) -> Callable[[Any], Any]:
    """django-ninja reads from its annotations what a view takes."""

    def annotate(view: Any) -> Any:
        view.__annotations__.update(annotations)
        return view

    return annotate


class Resource:
    """Its form, search, roles and saving are those of `pages`, so the two cannot drift apart."""

    path: str
    pages: Register[Any]
    shown: type[Answer]
    new: type[Asked]
    filters: type[Searched]
    # What a change may name, where that is not what a new row does.
    changes: type[Asked] | None = None
    # The form's name for a key, where it has another.
    renamed: Mapping[str, str] = {}
    # The key to blame for a row that is there already, and for one that fails a check.
    distinguishing: str
    checked: str | None = None

    def rows(self) -> QuerySet[Any]:
        return self.pages.model._default_manager.all()  # type: ignore[no-any-return]

    def show(self, rows: list[Any]) -> Sequence[Any]:
        return rows

    def form(self, instance: Model | None, given: Mapping[str, Any]) -> RegisterForm:
        """As its page would send it, with these fields changed."""
        blank = self.pages.form(instance=instance)
        data = {field.name: field.value() for field in blank} if instance else {}
        data |= {self.renamed.get(key, key): value for key, value in given.items()}
        typed = {k: v.isoformat() if isinstance(v, date) else v for k, v in data.items()}
        return self.pages.form(
            {k: "" if v is None else v for k, v in typed.items()}, instance=instance
        )

    def faults(self, form: RegisterForm) -> Iterator[Fault]:
        keys = {name: key for key, name in self.renamed.items()}
        for name, errors in form.errors.as_data().items():
            for error in errors:
                field = self._key_of(error) if name == NON_FIELD_ERRORS else keys.get(name, name)
                yield from ((field, message) for message in error.messages)

    def _key_of(self, error: ValidationError) -> str | None:
        """A constraint on several fields belongs to none of a form's, but a program needs one."""
        if error.code == "unique_together":
            return self.distinguishing
        for constraint in self.pages.model._meta.constraints:
            if error.messages == [constraint.get_violation_error_message()]:
                is_unique = isinstance(constraint, UniqueConstraint)
                return self.distinguishing if is_unique else self.checked
        return None

    def _save(self, request: HttpRequest, instance: Model | None, body: Asked) -> Model:
        form = self.form(instance, body.model_dump(exclude_unset=True, by_alias=True))
        if not form.is_valid():
            raise invalid(*self.faults(form))
        self.pages.save(request, form)
        saved: Model = form.instance
        return saved

    def declare(self, operations: Operations) -> None:
        noun, model = self.shown.__name__, self.pages.model

        def one(pk: int) -> Any:
            return self.show([found(self.rows(), pk)])[0]

        @_typed(asked=Query[self.filters])  # type: ignore[misc, name-defined]
        def listing(request: HttpRequest, asked: Searched) -> Any:
            return page(request, asked.matching(self.rows(), self.pages.search), asked, self.show)

        @_typed(body=_body(self.new, f"New{noun}", model, whole=True))
        def create(request: HttpRequest, response: HttpResponse, body: Asked) -> Any:
            content = body.model_dump(mode="json", exclude_defaults=True)
            return one(once(request, response, content, lambda: self._save(request, None, body)))

        def get(request: HttpRequest, id: int) -> Any:
            return one(id)

        @_typed(body=_body(self.changes or self.new, f"{noun}Changes", model, whole=False))
        def change(request: HttpRequest, id: int, body: Asked) -> Any:
            with trail.writing():  # so that the other fields are saved as they are now
                self._save(request, found(self.rows(), id), body)
            return one(id)

        plural = self.path.strip("/").replace("-", "_")
        single, item = plural.removesuffix("s"), f"{self.path}/{{int:id}}"
        read, write = self.pages.readers, self.pages.writers
        for view, method, path, roles, answer, name in (
            (listing, "GET", self.path, read, page_of(self.shown), f"list_{plural}"),
            (create, "POST", self.path, write, self.shown, f"create_{single}"),
            (get, "GET", item, read, self.shown, f"get_{single}"),
            (change, "PATCH", item, write, self.shown, f"change_{single}"),
        ):
            view.__doc__ = name.replace("_", " ").capitalize()
            status = 201 if method == "POST" else 200
            operations.add(method, path, roles, answer, name=name, status=status)(view)
