"""How a procedure file lays out its record and its results page."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from labcal.compute.text import Text
from labcal.procedures.values import Name, Part, Point

Span = Annotated[int, Field(ge=1, le=100)]
_CONTENTS = (
    "text",
    "numbers",
    "show",
    "readings",
    "echo",
    "input",
    "result",
    "uncertainty",
    "limit",
)


class CellLayout(Part):
    en: str | None = None
    zh: str | None = None
    text: str | None = None
    numbers: Span | None = None
    show: Literal["item", "point"] | None = None
    readings: Name | None = None
    echo: Name | None = None
    input: Name | None = None
    result: Name | None = None
    uncertainty: Name | None = None
    limit: Name | None = None
    item: Name | None = None
    point: Point | None = None
    cols: Span = 1
    rows: Span = 1
    once: bool = False
    with_unit: bool = False

    @property
    def caption(self) -> Text | None:
        return None if self.en is None or self.zh is None else Text(self.en, self.zh)

    @model_validator(mode="after")
    def _holds_one_thing(self) -> Self:
        if (self.en is None) != (self.zh is None):
            raise ValueError("A caption needs both en and zh.")
        contents = [name for name in _CONTENTS if getattr(self, name) is not None]
        if contents not in ([[], ["readings"]] if self.caption else [[name] for name in _CONTENTS]):
            raise ValueError(f"A cell holds a caption or one of: {', '.join(_CONTENTS)}.")
        return self


class RowLayout(Part):
    item: Name | None = None
    point: Point | None = None
    cells: tuple[CellLayout, ...]


class TableLayout(Part):
    number: str = ""
    title: Text | None = None
    head: tuple[tuple[CellLayout, ...], ...] = ()
    rows: tuple[RowLayout, ...]


class Page(Part):
    title: Text
    tables: tuple[TableLayout, ...]
    note: Text | None = None
