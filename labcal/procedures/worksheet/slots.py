"""Reads and evaluates the cells of one measurement.

Each step is cached, since a keystroke changes one measurement and leaves the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from labcal.compute.numbers import Number, parse_number, parse_positive
from labcal.compute.text import InputError, Text
from labcal.procedures.evaluation import suitability
from labcal.procedures.evaluation.components import Pools
from labcal.procedures.evaluation.line_choice import split_names
from labcal.procedures.evaluation.measurement import Outcome
from labcal.procedures.evaluation.notices import Level, Notice
from labcal.procedures.evaluation.plausibility import ENTER
from labcal.procedures.evaluation.record import Measurement, Setting, present
from labcal.procedures.evaluation.references import References
from labcal.procedures.evaluation.shift import Shift
from labcal.procedures.evaluation.standard import Standard
from labcal.procedures.evaluation.standard_use import LinesUsed
from labcal.procedures.format.schema import Procedure
from labcal.procedures.tables.figures import result_figures
from labcal.procedures.worksheet import keys
from labcal.procedures.worksheet.form import Slot, form_of


@dataclass(slots=True)
class Findings:
    results: list[dict[str, Any]] = field(default_factory=list)  # in their JSON form
    notices: list[Notice] = field(default_factory=list)
    figures: dict[str, str] = field(default_factory=dict)
    corrections: list[Text] = field(default_factory=list)
    measurements: list[Measurement] = field(default_factory=list)
    shifts: list[Shift] = field(default_factory=list)  # those that corrected a value
    lines: list[LinesUsed] = field(default_factory=list)
    foreseen: list[LinesUsed] = field(default_factory=list)  # of what is still to be measured

    def add(self, other: "Findings") -> None:
        self.results += other.results
        self.notices += other.notices
        self.figures |= other.figures
        self.corrections += other.corrections
        self.measurements += other.measurements
        self.shifts += other.shifts
        self.lines += other.lines
        self.foreseen += other.foreseen

    def note(self, level: Level, code: str, text: Text, cell: str = "") -> None:
        self.notices.append(Notice(level, code, text, cell))


def _pieces(slot: Slot, texts: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    named = zip(slot.pieces, map(split_names, texts), strict=True)
    return {role: names for role, names in named if names}


@lru_cache(maxsize=1024)
def read_slot(
    procedure: Procedure,
    slot: Slot,
    texts: tuple[str, ...],
    standards: tuple[tuple[str, Standard], ...],
    model_study: tuple[str, ...],
    pieces: tuple[str, ...],
) -> Findings:
    item, part, labels = slot.item, Findings(), form_of(procedure).labels
    typed = dict(zip(slot.numeric, texts, strict=True))

    def read(key: str, unit: str, parse: Callable[..., Number] = parse_number) -> Number | None:
        try:
            number = parse(typed[key], unit=unit) if typed.get(key) else None
        except InputError as error:
            part.note("error", "number", error.text.at(labels[key]), key)
            return None
        if number:
            part.figures[key] = number.text
        return number

    unit = item.study_unit.symbol
    auxiliary = dict(standards)
    point = read(slot.point, item.point_unit.symbol) if item.point_unit else None
    if slot.point and not typed[slot.point]:
        part.note("missing", "point", ENTER.at(labels[slot.point]), slot.point)
    measurement = Measurement(
        item=item.id,
        row=slot.row,
        point=point.text if point else slot.row,
        readings={
            name: tuple(read(key, item.units[name].symbol) for key in cells)
            for name, cells in slot.readings.items()
        },
        standard=auxiliary.pop("", None),
        auxiliary=auxiliary,
        resolution=read(slot.resolution, unit, parse_positive),
        study=tuple(read(key, unit) for key in slot.study),
        model_study=tuple(parse_number(text) for text in model_study),
        left=slot.left,
        pieces=_pieces(slot, pieces),
    )
    if not part.notices:  # a result that skipped a mistyped cell would mislead
        part.measurements = [measurement]
    if item.resolution and item.needs_resolution and not typed[slot.resolution]:
        part.note("missing", "resolution", ENTER.at(labels[slot.resolution]), slot.resolution)
    return part


@lru_cache(maxsize=1024)
def evaluate_slot(
    procedure: Procedure, measurement: Measurement, setting: Setting, pools: Pools
) -> Findings:
    outcome = Outcome(procedure, measurement, setting, pools)
    results = [result.as_json() for result in outcome.results]
    shared = procedure.item_at(measurement.item, measurement.row).resolution

    def is_said_already(notice: Notice) -> bool:
        """The form asks for each of these once, at its own cell."""
        in_header = notice.code == "name" and notice.cell in form_of(procedure).labels
        return (
            notice.code == "standard" or in_header or bool(shared and notice.code == "resolution")
        )

    notices = [
        # On a record that is to be certified, it takes a written reason.
        replace(notice, level="deviation") if notice.code == suitability.ZERO else notice
        for notice in outcome.notices
        if not is_said_already(notice)
    ]
    figures = outcome.workings | result_figures(results)
    return Findings(
        results, notices, figures, outcome.corrections, shifts=outcome.shifts, lines=outcome.lines
    )


@lru_cache(maxsize=1024)
def foresee_slot(
    procedure: Procedure, slot: Slot, standard: Standard, setting: Setting, pieces: tuple[str, ...]
) -> Findings:
    """Before the first reading: the certified values, and a warning if they will not do."""
    part, item = Findings(), procedure.item_at(slot.item.id, slot.row, setting.variant)
    certified = [name for name, each in item.readings.items() if each.taken_from == "certificate"]
    if certified and not slot.point:
        empty = Measurement(item.id, slot.row, slot.row, {}, standard, pieces=_pieces(slot, pieces))
        references = References(procedure, item, empty, setting)
        part.notices = [
            replace(each, level="warning") for each in references.notices if not item.optional
        ]
        if not item.optional:
            part.foreseen = references.lines
        for name in certified:
            for number in present(references.measurement.readings[name]):
                part.figures[keys.reading(item.id, slot.row, name, 0)] = number.text
    return part
