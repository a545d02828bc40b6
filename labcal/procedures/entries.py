"""Evaluates a form as it stands, with empty cells and mistyped ones."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from labcal.compute.numbers import Number, parse_number, parse_positive
from labcal.compute.rounding import plain
from labcal.compute.text import InputError, Text
from labcal.procedures import keys
from labcal.procedures.capability import Capability
from labcal.procedures.components import Pools
from labcal.procedures.evaluation import pools_of
from labcal.procedures.figures import result_figures, summary_figures
from labcal.procedures.form import Slot, form_of
from labcal.procedures.measurement import Outcome
from labcal.procedures.names import header_numbers
from labcal.procedures.notices import Level, Notice
from labcal.procedures.plausibility import ENTER
from labcal.procedures.preamble import Preamble, not_chosen, read_preamble
from labcal.procedures.record import Measurement, Setting
from labcal.procedures.schema import Procedure
from labcal.procedures.standard import Range, Standard

_SAY_WHY = Text(
    "Enter the readings, or say why it is left out.", "请填写读数，或说明未校准的原因。"
)
_BOTH = Text(
    "It has readings, and a reason for leaving it out. Clear one of the two.",
    "已有读数，又填写了未校准的原因。请清除其一。",
)
_NOTHING = Text("Nothing was measured. Cancel the record.", "没有任何测量，请取消该记录。")
_NOT_ADJUSTED = Text(
    "Readings or notes of an adjustment are filled in. Say that the instrument was adjusted, "
    "or clear them.",
    "已填写调整后的读数或调整内容。请选择“仪器经过调整”，或予以清除。",
)
_NOTHING_LEFT = Text(
    "The instrument was adjusted. Enter the readings taken afterwards.",
    "仪器经过调整，请填写调整后的读数。",
)
_TWICE = Text("This point is in the record twice. Change one.", "该校准点重复，请更改其一。")


@dataclass(frozen=True, slots=True)
class Surroundings:
    """What the registers add to the typed entries."""

    standards: Mapping[str, Standard]  # by the text of the entries that choose them
    model_studies: Mapping[str, tuple[str, ...]]  # by `study_group`
    instrument_range: Range | None
    capabilities: tuple[Capability, ...] = ()


@dataclass(slots=True)
class Findings:
    results: list[dict[str, Any]] = field(default_factory=list)  # in their JSON form
    notices: list[Notice] = field(default_factory=list)
    figures: dict[str, str] = field(default_factory=dict)
    corrections: list[Text] = field(default_factory=list)
    measurements: list[Measurement] = field(default_factory=list)

    def add(self, other: "Findings") -> None:
        self.results += other.results
        self.notices += other.notices
        self.figures |= other.figures
        self.corrections += other.corrections
        self.measurements += other.measurements

    def note(self, level: Level, code: str, text: Text, cell: str = "") -> None:
        self.notices.append(Notice(level, code, text, cell))


@dataclass(slots=True, kw_only=True)
class Worksheet(Findings):
    preamble: Preamble
    omitted: list[tuple[Slot, str]] = field(default_factory=list)
    # Each standard that a measurement used, with the first cell that chose it.
    used: dict[str, str] = field(default_factory=dict)


def study_group(slot: Slot, entries: Mapping[str, str]) -> str:
    """What a study is filed under: the item and its point, whichever row a chosen one is in."""
    try:
        point = plain(parse_number(entries[slot.point]).value, 15) if slot.point else slot.row
    except (KeyError, InputError):
        point = slot.row
    return keys.group(slot.item.id, point)


def work_out(procedure: Procedure, entries: Mapping[str, str], context: Surroundings) -> Worksheet:
    preamble = read_preamble(procedure, entries)
    sheet = Worksheet(preamble=preamble, notices=list(preamble.notices))
    numbers = header_numbers(procedure, {**preamble.conditions, **preamble.parameters})
    setting = Setting(
        preamble.variant, context.instrument_range, numbers, preamble.decision, context.capabilities
    )
    for slot in _measured(procedure, entries, sheet):
        part = _read_slot(
            procedure,
            slot,
            tuple(entries.get(key, "") for key in slot.numeric),
            _choose_standards(procedure, slot, entries, context, sheet),
            context.model_studies.get(study_group(slot, entries), ()),
        )
        sheet.add(part)
    _check_points(procedure, sheet)
    ready = [m for m in sheet.measurements if setting.variant or not procedure.varies(m.item)]
    for measurement, pools in zip(ready, pools_of(procedure, ready, setting), strict=True):
        sheet.add(_evaluate(procedure, measurement, setting, pools))
    sheet.figures |= summary_figures(procedure, sheet.results)
    sheet.notices = list(dict.fromkeys(sheet.notices))
    return sheet


def _measured(procedure: Procedure, entries: Mapping[str, str], sheet: Worksheet) -> Iterator[Slot]:
    """The slots to evaluate. It notes what is left out, and what is filled in but should not be."""
    form, preamble = form_of(procedure), sheet.preamble
    begun = [slot for slot in (*form.slots, *form.left) if any(map(entries.get, slot.measured))]
    any_left, is_owed = any(slot.left for slot in begun), False
    for slot in form.slots:
        reason = entries.get(slot.omitted, "")
        if slot in begun and reason:
            sheet.note("error", "omitted", _BOTH.at(slot.label), slot.omitted)
        if slot not in begun and preamble.includes(slot.item.section) and not slot.is_spare:
            sheet.omitted.append((slot, reason))
            if not reason and not slot.item.optional:
                is_owed = True
                sheet.note("missing", "omitted", _SAY_WHY.at(slot.label), slot.measured[0])
    if not begun and not is_owed:
        sheet.note("error", "empty", _NOTHING)
    if preamble.adjusted and not any_left:
        sheet.note("missing", "adjusted", _NOTHING_LEFT, keys.ADJUSTED)
    if not preamble.adjusted and (any_left or keys.ADJUSTMENT in entries):
        sheet.note("error", "adjusted", _NOT_ADJUSTED, keys.ADJUSTED)
    refused = set()
    for slot in begun:
        section = slot.item.section
        if section and not preamble.includes(section):
            if section not in refused:
                refused.add(section)
                sheet.notices.append(not_chosen(procedure, section, slot.label))
        elif preamble.adjusted or not slot.left:
            yield slot


def _check_points(procedure: Procedure, sheet: Worksheet) -> None:
    rows: dict[tuple[str, object], str | None] = {}
    for measurement in sheet.measurements:
        item = procedure.item_by_id[measurement.item]
        if measurement.point and measurement.point != measurement.row:
            value = parse_number(measurement.point).value
            is_fixed = any(parse_number(point).value == value for point in item.points)
            if is_fixed or rows.setdefault((item.id, value), measurement.row) != measurement.row:
                cell = keys.detail(item.id, measurement.row, "point")
                sheet.note("error", "point", _TWICE.at(item.place(measurement.point)), cell)


def _choose_standards(
    procedure: Procedure,
    slot: Slot,
    entries: Mapping[str, str],
    context: Surroundings,
    sheet: Worksheet,
) -> tuple[tuple[str, Standard], ...]:
    """The slot's standards by role, with the main one under the empty name."""
    item = slot.item
    wanted = [(role, keys.role(role), each.required) for role, each in item.auxiliary.items()]
    if item.standard:
        main = slot.standard if entries.get(slot.standard) else keys.role(item.standard)
        wanted.insert(0, ("", main, True))
    read = {source.role for _, source in item.sources if source.kind == "standard"}
    chosen = []
    for role, key, required in [*wanted, (keys.OTHER, slot.other, False)]:
        if choice := entries.get(key):
            sheet.used.setdefault(choice, key)
            if choice in context.standards:
                chosen.append((role, context.standards[choice]))
        elif required or role in read:
            text = Text("Choose the standard.", "请选择标准器。")
            sheet.note("missing", "standard", text.at(form_of(procedure).labels[key]), key)
    return tuple(chosen)


# Both steps are cached, since a keystroke changes one measurement and leaves the others.
@lru_cache(maxsize=1024)
def _read_slot(
    procedure: Procedure,
    slot: Slot,
    texts: tuple[str, ...],
    standards: tuple[tuple[str, Standard], ...],
    model_study: tuple[str, ...],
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
    )
    if not part.notices:  # a result that skipped a mistyped cell would mislead
        part.measurements = [measurement]
    if item.resolution and item.needs_resolution and not typed[slot.resolution]:
        part.note("missing", "resolution", ENTER.at(labels[slot.resolution]), slot.resolution)
    return part


@lru_cache(maxsize=1024)
def _evaluate(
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

    notices = [notice for notice in outcome.notices if not is_said_already(notice)]
    figures = outcome.workings | result_figures(results)
    return Findings(results, notices, figures, outcome.corrections)
