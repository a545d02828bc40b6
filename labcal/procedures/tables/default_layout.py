"""The tables of a page whose procedure file lays out none."""

from collections.abc import Iterator

from labcal.compute.text import Text
from labcal.compute.units import Unit
from labcal.procedures.format.items import Item, label_with_unit
from labcal.procedures.format.layout import CellLayout, RowLayout, TableLayout
from labcal.procedures.format.schema import Procedure

_POINT = Text("Point", "校准点")
_MOST_INPUTS = 3  # that a results table has room for
_UNCERTAINTY = Text("Expanded uncertainty", "扩展不确定度")


def _caption(text: Text, cols: int = 1) -> CellLayout:
    return CellLayout(en=text.en, zh=text.zh, cols=cols)


def _table(number: int, item: Item, columns: list[tuple[CellLayout, CellLayout]]) -> TableLayout:
    if item.has_points:
        columns.insert(0, (_caption(_POINT), CellLayout(show="point", with_unit=True)))
    head, cells = zip(*columns, strict=True)
    return TableLayout(
        number=str(number),
        title=item.label,
        head=(head,),
        rows=(RowLayout(item=item.id, cells=cells),),
    )


def record_layout(procedure: Procedure) -> Iterator[TableLayout]:
    for number, item in enumerate(procedure.items, 1):
        usual = _usual_unit(procedure, item)
        columns = [(_caption(Text("Unit", "单位")), CellLayout(show="unit"))] if not usual else []
        for name, series in item.readings.items():
            caption = _caption(_headed(series.label, series.unit or usual), series.count)
            columns.append((caption, CellLayout(readings=name)))
        for name, output in item.results.items():
            unit = output.unit or usual
            columns.append((_caption(_headed(output.label, unit)), CellLayout(result=name)))
            if output.uncertainty:
                caption = _caption(_headed(Text.plain("U"), unit))
                columns.append((caption, CellLayout(uncertainty=name)))
        yield _table(number, item, columns)


def _usual_unit(procedure: Procedure, item: Item) -> Unit | None:
    varies = any(case.unit and item.id in case.items for case in procedure.cases)
    return None if varies else item.unit


def _headed(label: Text, unit: Unit | None) -> Text:
    return label_with_unit(label, unit) if unit else label


def results_layout(procedure: Procedure) -> Iterator[TableLayout]:
    """One table for each result, so that none grows too wide for the page."""
    results = ((item, *each) for item in procedure.items for each in item.results.items())
    for number, (item, name, output) in enumerate(results, 1):
        columns = [(_caption(Text("Result", "校准结果")), CellLayout(result=name, with_unit=True))]
        if output.limit:
            columns.insert(0, (_caption(Text("Limit", "技术要求")), CellLayout(limit=name)))
        inputs = [(n, each) for n, each in item.inputs.items() if n in output.formula.scalars]
        for place, (each, stated) in enumerate(inputs if len(inputs) <= _MOST_INPUTS else ()):
            unit = stated.unit or _usual_unit(procedure, item)
            columns.insert(place, (_caption(_headed(stated.label, unit)), CellLayout(input=each)))
        if output.uncertainty:
            columns.append((_caption(_UNCERTAINTY), CellLayout(uncertainty=name, with_unit=True)))
        yield _table(number, item, columns).model_copy(update={"title": output.label})
