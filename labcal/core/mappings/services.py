"""Remembers a confirmed mapping for its layout, and forgets it."""

from dataclasses import replace
from typing import Any

from labcal.compute.text import excerpt
from labcal.core.access.roles import REGISTRARS, Actor, require_role
from labcal.core.audit import trail
from labcal.core.mappings.models import RememberedMapping
from labcal.files.outline import Outline
from labcal.files.readers.mapping import TableMapping


def known(kind: str) -> dict[str, Any]:
    """The JSON of each mapping by its layout, as `outline.recall` takes them."""
    return dict(RememberedMapping.objects.filter(kind=kind).values_list("layout", "mapping"))


def find(kind: str, layout: str) -> RememberedMapping | None:
    return RememberedMapping.objects.filter(kind=kind, layout=layout).first() if layout else None


def remember(*, actor: Actor, kind: str, outline: Outline, mapping: TableMapping) -> None:
    """`mapping` must hold only what is true of every file with these headings."""
    require_role(actor, REGISTRARS)
    if not (layout := outline["layout"]):
        return
    with trail.writing():
        if mapping == TableMapping():
            forget(actor=actor, kind=kind, layout=layout)
            return
        row = find(kind, layout) or RememberedMapping(kind=kind, layout=layout)
        row.headings = excerpt(", ".join(outline["names"]), 199)
        place = TableMapping(header_row=outline["mapping"]["header_row"])
        if row.pk:  # this file may have done without an encoding or a sheet that others need
            before = TableMapping.from_json(row.mapping)
            place = TableMapping(before.encoding, before.sheet, before.header_row)
        row.mapping = replace(mapping, header_row=None).over(place).as_json()
        trail.save(actor=actor, instance=row)


def forget(*, actor: Actor, kind: str, layout: str) -> None:
    require_role(actor, REGISTRARS)
    with trail.writing():
        if row := find(kind, layout):
            trail.delete(actor=actor, instance=row)
