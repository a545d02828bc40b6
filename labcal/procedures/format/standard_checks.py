"""Finds the results whose U leaves out the uncertainty of a standard."""

from collections.abc import Iterator

from labcal.compute.text import Text
from labcal.procedures.format.exceptions import KeyPath
from labcal.procedures.format.items import Item
from labcal.procedures.format.schema import Procedure
from labcal.procedures.format.sources import StandardSource

_LEFT_OUT = Text(
    "This result's U leaves out the uncertainty of “{standard}”. Give one of its inputs a source "
    'of kind "standard", or write the reason under without_standard.',
    '该结果的 U 未计入“{standard}”的不确定度。请为其某个输入量添加 kind 为 "standard" 的分量，'
    "或在 without_standard 中写明理由。",
)


def left_out(item: Item) -> Iterator[tuple[str, str]]:
    """Each result that gives no reason, with the standard's role.

    The item's own standard stands behind every result, and an auxiliary one behind those that
    rest on its readings.
    """
    for name, output in item.results.items():
        reason = output.without_standard
        if not output.uncertainty or (reason and (reason.en + reason.zh).strip()):
            continue
        inputs = [item.inputs[each] for each in output.formula.scalars if each in item.inputs]
        counted = {s.role for i in inputs for s in i.uncertainty if isinstance(s, StandardSource)}
        if item.standard and None not in counted:
            yield name, item.standard
        for role, auxiliary in item.auxiliary.items():
            formulas = [output.formula, *(each.value for each in inputs)]
            if role not in counted and any(auxiliary.readings in f.series for f in formulas):
                yield name, role


def uncounted_standards(procedure: Procedure) -> list[tuple[Text, KeyPath]]:
    found = (
        (
            _LEFT_OUT.format(standard=procedure.standards[role].label),
            ("items", index, "results", name),
        )
        for index, written in enumerate(procedure.items)
        for form in procedure.forms_of(written)
        for name, role in left_out(form.item)
    )
    return list(dict.fromkeys(found))
