"""Which standards each result of a snapshot rests on."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from labcal.procedures import keys
from labcal.procedures.entries import standard_cells
from labcal.procedures.figures import Json, row_of
from labcal.procedures.form import Slot, form_of, general_roles
from labcal.procedures.record import AS_LEFT
from labcal.procedures.schema import Procedure


class Reliance(NamedTuple):
    """`role` is empty for a measurement's main standard. `cell` is the one that chose it."""

    role: str
    cell: str
    standard_id: int


class Measured(NamedTuple):
    slot: Slot
    stated: Json  # as the record file has it
    results: list[Json]
    standards: list[Reliance]


def measured(procedure: Procedure, content: Mapping[str, Any]) -> Iterator[Measured]:
    form, entries = form_of(procedure), content["entries"]
    stated = {
        (each["item"], each.get("point"), each.get("stage") == AS_LEFT): each
        for each in content["record"]["measurements"]
    }
    results: dict[str, list[Json]] = {}
    for result in content["results"]:
        group = keys.group(procedure.item_by_result[result["item"]].id, row_of(result))
        results.setdefault(group, []).append(result)
    for slot in (*form.slots, *form.left):
        point = content["figures"].get(slot.point, slot.row)
        if measurement := stated.get((slot.item.id, point, slot.left)):
            standards = [
                Reliance(role, cell, int(entries[cell]))
                for role, cell, _required in standard_cells(slot, entries)
                if cell in entries
            ]
            yield Measured(slot, measurement, results.get(slot.group, []), standards)


def for_conditions(procedure: Procedure, entries: Mapping[str, str]) -> list[Reliance]:
    """Standards in a role that no item has, such as the room's thermometer. They serve all."""
    cells = {role: keys.role(role) for role in general_roles(procedure)}
    return [
        Reliance(role, cell, int(entries[cell])) for role, cell in cells.items() if cell in entries
    ]


def standard_ids(procedure: Procedure, content: Mapping[str, Any]) -> set[int]:
    apart = {each.standard_id for each in for_conditions(procedure, content["entries"])}
    return apart | {standard["id"] for standard in content["standards"]}
