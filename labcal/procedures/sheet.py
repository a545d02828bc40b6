"""Expands a page's layout into plain rows of cells, for the form and for print alike."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from labcal.compute.text import BLANK, Text, bad
from labcal.procedures import keys
from labcal.procedures.layout import CellLayout, Page, RowLayout
from labcal.procedures.schema import Item, Procedure


@dataclass(frozen=True, slots=True)
class Cell:
    """`label` and `fixed` cells show `text`; an `entry` is typed; a `figure` is computed."""

    kind: Literal["label", "fixed", "entry", "figure"]
    text: Text = BLANK
    after: Text = BLANK
    key: str = ""
    default: str = ""
    budget: str = ""
    cols: int = 1
    rows: int = 1


@dataclass(frozen=True, slots=True)
class Table:
    number: str
    title: Text | None
    head: tuple[tuple[Cell, ...], ...]
    # Rows that share a cell form a group, which is never split across pages.
    groups: tuple[tuple[tuple[Cell, ...], ...], ...]

    def cells(self) -> Iterator[Cell]:
        return (cell for group in self.groups for row in group for cell in row)


@lru_cache(maxsize=64)
def record_tables(procedure: Procedure) -> tuple[Table, ...]:
    return _lay_out(procedure, procedure.record)


@lru_cache(maxsize=64)
def results_tables(procedure: Procedure) -> tuple[Table, ...]:
    return _lay_out(procedure, procedure.results_page)


def _lay_out(procedure: Procedure, page: Page) -> tuple[Table, ...]:
    tables = []
    for table in page.tables:
        head = [row for cells in table.head for row in _rows(procedure, RowLayout(cells=cells))]
        body = [row for layout in table.rows for row in _rows(procedure, layout)]
        tables.append(Table(table.number, table.title, tuple(head), tuple(_grouped(body))))
    return tuple(tables)


def _grouped(rows: list[tuple[Cell, ...]]) -> Iterator[tuple[tuple[Cell, ...], ...]]:
    start = end = 0
    for index, row in enumerate(rows):
        end = max(end, index + max((cell.rows for cell in row), default=1))
        if index + 1 in (end, len(rows)):
            yield tuple(rows[start : index + 1])
            start = index + 1


def _rows(procedure: Procedure, row: RowLayout) -> Iterator[tuple[Cell, ...]]:
    """A row that names an item and no point stands once for each of the item's points."""
    points: tuple[str | None, ...] = (row.point,)
    if row.item and not row.point:
        points = _named(procedure.item_by_id, row.item).points or (None,)
    for index, point in enumerate(points):
        yield tuple(
            replace(cell, cols=layout.cols, rows=len(points) if layout.once else layout.rows)
            for layout in row.cells
            if index == 0 or not layout.once
            for cell in _cells(procedure, layout, layout.item or row.item, layout.point or point)
        )


def _cells(
    procedure: Procedure, layout: CellLayout, item_id: str | None, point: str | None
) -> list[Cell]:
    if layout.text is not None:
        return [Cell("fixed", Text.plain(layout.text))]
    if layout.numbers:
        return [Cell("fixed", Text.plain(str(n + 1))) for n in range(layout.numbers)]
    if layout.caption and not layout.readings:
        return [Cell("label", layout.caption)]
    result = layout.result or layout.uncertainty or layout.limit
    item = (
        _named(procedure.item_by_result, result)
        if result
        else _named(procedure.item_by_id, item_id or "")
    )
    if point not in (item.points or (None,)):
        raise bad(
            "{item} has no point “{point}”.",
            "{item} 没有校准点“{point}”。",
            item=item.id,
            point=point,
        )
    if result:
        return [_result_cell(layout, item, point, result)]
    if layout.show == "point":
        return [
            Cell("fixed", Text.plain(item.point_label(point) if layout.with_unit else point or ""))
        ]
    if layout.show == "item":
        with_unit = Text("{label} ({unit})", "{label}（{unit}）")
        label = with_unit.format(label=item.label, unit=item.unit.symbol)
        return [Cell("label", label if layout.with_unit else item.label)]
    if layout.input:
        _require(item.inputs, layout.input)
        return [Cell("figure", key=keys.figure("input", item.id, point, layout.input))]
    return _reading_cells(layout, item, point)


def _result_cell(layout: CellLayout, item: Item, point: str | None, result: str) -> Cell:
    output = item.results[result]
    if layout.limit:
        unit = (output.unit or item.unit).symbol
        return Cell("fixed", Text.plain(output.limit.describe(unit) if output.limit else "/"))
    if layout.uncertainty and not output.uncertainty:
        return Cell("fixed", Text.plain("/"))
    key = keys.figure("U" if layout.uncertainty else "value", result, point)
    return Cell(
        "figure",
        key=key + "unit" if layout.with_unit else key,
        budget=keys.group(result, point) if layout.uncertainty else "",
    )


def _reading_cells(layout: CellLayout, item: Item, point: str | None) -> list[Cell]:
    name = layout.readings or layout.echo or ""
    _require(item.readings, name)
    series = item.readings[name]
    caption = layout.caption or BLANK
    (en, _, en_after), (zh, _, zh_after) = caption.en.partition("{}"), caption.zh.partition("{}")
    return [
        Cell(
            "entry" if layout.readings else "figure",
            Text(en, zh),
            Text(en_after, zh_after),
            key=keys.reading(item.id, point, name, index),
            default=series.default.text if series.default else "",
        )
        for index in range(series.count)
    ]


def _named(items: dict[str, Item], name: str) -> Item:
    _require(items, name)
    return items[name]


def _require(known: Collection[str], name: str) -> None:
    if name not in known:
        raise bad(
            "A cell names “{name}”, which is not one of: {known}.",
            "单元格引用的“{name}”不在以下名称中：{known}。",
            name=name,
            known=", ".join(known),
        )
