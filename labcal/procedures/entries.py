"""Evaluates a form as it stands, with empty cells and mistyped ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from labcal.compute.numbers import Number, parse_number, parse_positive
from labcal.compute.text import InputError, Text
from labcal.procedures import keys, plausibility
from labcal.procedures.figures import result_figures
from labcal.procedures.form import Slot, form_of
from labcal.procedures.measurement import Outcome
from labcal.procedures.notices import Notice
from labcal.procedures.record import Measurement, Range, Standard, present
from labcal.procedures.results import Result
from labcal.procedures.schema import Procedure

YES, NO = "yes", "no"
_ENTER = Text("Fill this in.", "请填写。")


@dataclass(frozen=True, slots=True)
class Surroundings:
    """What the registers add to the typed entries."""

    standards: Mapping[str, Standard]  # by the text of the entries that choose them
    model_studies: Mapping[str, tuple[str, ...]]  # by group
    instrument_range: Range | None


@dataclass(slots=True)
class Worksheet:
    results: list[Result] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    figures: dict[str, str] = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)
    conditions: dict[str, Number | bool] = field(default_factory=dict)
    omitted: list[tuple[Slot, str]] = field(default_factory=list)
    # Each standard that a measurement used, with the first cell that chose it.
    used: dict[str, str] = field(default_factory=dict)


def work_out(procedure: Procedure, entries: Mapping[str, str], context: Surroundings) -> Worksheet:
    sheet = Worksheet()
    _read_header(procedure, entries, sheet)
    slots = form_of(procedure).slots
    for slot in slots:
        texts = tuple(entries.get(key, "") for key in slot.numeric)
        reason = entries.get(slot.omitted, "")
        if not any(texts[:-1] if slot.resolution else texts):
            sheet.omitted.append((slot, reason))
            if not reason and not slot.item.optional:
                text = Text(
                    "Enter the readings, or say why it is left out.",
                    "请填写读数，或说明未校准的原因。",
                )
                sheet.notices.append(
                    Notice("missing", "omitted", text.at(slot.label), slot.numeric[0])
                )
            continue
        if reason:
            text = Text(
                "It has readings, and a reason for leaving it out. Clear one of the two.",
                "已有读数，又填写了未校准的原因。请清除其一。",
            )
            sheet.notices.append(Notice("error", "omitted", text.at(slot.label), slot.omitted))
        part = _work_out_slot(
            procedure,
            slot,
            texts,
            _choose_standards(procedure, slot, entries, context, sheet),
            context.model_studies.get(slot.group, ()),
            context.instrument_range,
        )
        sheet.results += part.results
        sheet.notices += part.notices
        sheet.figures |= part.figures
        sheet.measurements += part.measurements
    if sum(bool(reason) or slot.item.optional for slot, reason in sheet.omitted) == len(slots):
        text = Text("Nothing was measured. Cancel the record.", "没有任何测量，请取消该记录。")
        sheet.notices.append(Notice("error", "empty", text))
    sheet.notices = list(dict.fromkeys(sheet.notices))
    return sheet


def _read_header(procedure: Procedure, entries: Mapping[str, str], sheet: Worksheet) -> None:
    for name, condition in procedure.conditions.items():
        key = keys.condition(name)
        text = entries.get(key, "")
        try:
            if text and condition.unit:
                sheet.conditions[name] = parse_number(text, unit=condition.unit.symbol)
            elif text in (YES, NO):
                sheet.conditions[name] = text == YES
            else:
                sheet.notices.append(Notice("missing", "header", _ENTER.at(condition.label), key))
        except InputError as error:
            sheet.notices.append(Notice("error", "number", error.text.at(condition.label), key))
    sheet.notices += plausibility.check_conditions(procedure, sheet.conditions)
    for name, text_field in procedure.fields.items():
        if text_field.required and not entries.get(key := keys.field(name)):
            sheet.notices.append(Notice("missing", "header", _ENTER.at(text_field.label), key))


def _choose_standards(
    procedure: Procedure,
    slot: Slot,
    entries: Mapping[str, str],
    context: Surroundings,
    sheet: Worksheet,
) -> tuple[tuple[str, Standard], ...]:
    """The slot's standards by role, with the main one under the empty name."""
    item = slot.item
    wanted = [
        ("", slot.standard if entries.get(slot.standard) else keys.role(item.standard), True),
        *(
            (role, keys.role(role), auxiliary.required)
            for role, auxiliary in item.auxiliary.items()
        ),
        (keys.OTHER, slot.other, False),
    ]
    chosen = []
    for role, key, required in wanted:
        if choice := entries.get(key):
            sheet.used.setdefault(choice, key)
            if choice in context.standards:
                chosen.append((role, context.standards[choice]))
        elif required:
            text = Text("Choose the standard.", "请选择标准器。")
            label = procedure.standards[role or item.standard].label
            sheet.notices.append(Notice("missing", "standard", text.at(label), key))
    return tuple(chosen)


@lru_cache(maxsize=1024)
def _work_out_slot(
    procedure: Procedure,
    slot: Slot,
    texts: tuple[str, ...],
    standards: tuple[tuple[str, Standard], ...],
    model_study: tuple[str, ...],
    instrument_range: Range | None,
) -> Worksheet:
    """Cached, since a keystroke changes one measurement and leaves the others as they were."""
    item, part = slot.item, Worksheet()
    typed = dict(zip(slot.numeric, texts, strict=True))

    def read(key: str, unit: str, parse: Callable[..., Number] = parse_number) -> Number | None:
        try:
            number = parse(typed[key], unit=unit) if typed.get(key) else None
        except InputError as error:
            text = error.text.at(form_of(procedure).labels[key])
            part.notices.append(Notice("error", "number", text, key))
            return None
        if number:
            part.figures[key] = number.text
        return number

    unit = item.study_unit.symbol
    auxiliary = dict(standards)
    measurement = Measurement(
        item=item.id,
        point=slot.point,
        readings={
            name: tuple(read(key, item.units[name].symbol) for key in cells)
            for name, cells in slot.readings.items()
        },
        standard=auxiliary.pop("", None),
        auxiliary=auxiliary,
        resolution=read(slot.resolution, unit, parse_positive),
        study=tuple(read(key, unit) for key in slot.study),
        model_study=tuple(parse_number(text) for text in model_study),
    )
    if not part.notices:  # a result that skipped a mistyped cell would mislead
        outcome = Outcome(procedure, measurement, instrument_range)
        part.measurements, part.results = [measurement], outcome.results
        part.notices = [notice for notice in outcome.notices if notice.code != "standard"]
        part.figures |= outcome.workings | result_figures(r.as_json() for r in outcome.results)
    return part


def measurement_json(measurement: Measurement) -> dict[str, Any]:
    """A measurement as a record file states it."""
    series = {
        **measurement.readings,
        "study": measurement.study,
        "model_study": measurement.model_study,
    }
    stated = {
        "item": measurement.item,
        "point": measurement.point,
        "standard": measurement.standard.name if measurement.standard else None,
        "auxiliary": {role: standard.name for role, standard in measurement.auxiliary.items()},
        "resolution": measurement.resolution.text if measurement.resolution else None,
        **{name: [number.text for number in present(each)] for name, each in series.items()},
    }
    return {key: value for key, value in stated.items() if value}
