"""Evaluates a form as it stands, with empty cells and mistyped ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from labcal.compute.numbers import parse_number
from labcal.compute.rounding import plain
from labcal.compute.text import SEMICOLON, InputError, Text
from labcal.procedures.evaluation.capability import Capability
from labcal.procedures.evaluation.evaluator import pools_of
from labcal.procedures.evaluation.notices import Notice
from labcal.procedures.evaluation.record import Setting
from labcal.procedures.evaluation.shift import Shift
from labcal.procedures.evaluation.standard import Range, Standard
from labcal.procedures.format.names import header_numbers
from labcal.procedures.format.schema import Procedure
from labcal.procedures.tables.figures import falls_short_of_95, summary_figures
from labcal.procedures.worksheet import keys
from labcal.procedures.worksheet.form import YES, Slot, form_of, general_roles
from labcal.procedures.worksheet.preamble import Preamble, not_chosen, read_preamble
from labcal.procedures.worksheet.slots import Findings, evaluate_slot, foresee_slot, read_slot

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
_MOST_ALIKE = 3
_FEW = Text(
    "U covers less than 95 %, since the effective degrees of freedom are below 10, for: {places}. "
    "A longer repeatability study would raise them.",
    "以下结果的有效自由度小于 10，U 的包含概率低于 95 %：{places}。建议进行次数更多的重复性试验。",
)
_BY_HAND = Text(
    "The correction on the certificate of “{name}” is now added to its readings. It was not when "
    "this record was begun. Say whether they were corrected by hand, lest it count twice.",
    "“{name}”证书上的修正值现在会自动加到其读数上，而本记录建立时并非如此。"
    "请说明读数是否已人工修正，以免重复修正。",
)
_OTHER_POINT = Text(
    "The line was named for another point. Clear it, and name the one that was used here.",
    "该证书行是为另一校准点指定的。请清除后重新指定本点所用的行。",
)
_TWICE = Text("This point is in the record twice. Change one.", "该校准点重复，请更改其一。")


@dataclass(frozen=True, slots=True)
class Surroundings:
    """What the registers add to the typed entries."""

    standards: Mapping[str, Standard]  # by the text of the entries that choose them
    model_studies: Mapping[str, tuple[str, ...]]  # by `study_group`
    instrument_range: Range | None
    capabilities: tuple[Capability, ...] = ()
    shifts: tuple[Shift, ...] = ()
    # Whether the readings may date from when a single correction had to be applied by hand.
    may_be_corrected: bool = False
    # The cells that named a line before their row's point was last typed.
    named_earlier: frozenset[str] = frozenset()


@dataclass(slots=True, kw_only=True)
class Worksheet(Findings):
    preamble: Preamble
    omitted: list[tuple[Slot, str]] = field(default_factory=list)
    # Each standard that a measurement used or that serves the whole record, with
    # the first cell that chose it.
    used: dict[str, str] = field(default_factory=dict)


def study_group(slot: Slot, entries: Mapping[str, str]) -> str:
    """What a study is filed under: the item and its point, whichever row a chosen one is in."""
    try:
        point = plain(parse_number(entries[slot.point]).value, 15) if slot.point else slot.row
    except (KeyError, InputError):
        point = slot.row
    return keys.group(slot.item.id, point)


def corrected_by_hand(procedure: Procedure, entries: Mapping[str, str]) -> frozenset[str]:
    return frozenset(r for r in procedure.standards if entries.get(keys.corrected(r)) == YES)


def _pieces(slot: Slot, entries: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(entries.get(key, "") for key in slot.pieces.values())


def work_out(procedure: Procedure, entries: Mapping[str, str], context: Surroundings) -> Worksheet:
    preamble = read_preamble(procedure, entries)
    sheet = Worksheet(preamble=preamble, notices=list(preamble.notices))
    numbers = header_numbers(procedure, {**preamble.conditions, **preamble.parameters})
    setting = Setting(
        preamble.variant,
        context.instrument_range,
        numbers,
        preamble.decision,
        context.capabilities,
        context.shifts,
        corrected_by_hand(procedure, entries),
    )
    for slot in _measured(procedure, entries, sheet):
        part = read_slot(
            procedure,
            slot,
            tuple(entries.get(key, "") for key in slot.numeric),
            _choose_standards(procedure, slot, entries, context, sheet),
            context.model_studies.get(study_group(slot, entries), ()),
            _pieces(slot, entries),
        )
        sheet.add(part)
    for key in map(keys.role, general_roles(procedure)):
        if choice := entries.get(key):
            sheet.used.setdefault(choice, key)
    _check_points(procedure, sheet)

    def is_ready(item: str) -> bool:
        return bool(setting.variant) or not procedure.varies(item)

    ready = [measurement for measurement in sheet.measurements if is_ready(measurement.item)]
    for measurement, pools in zip(ready, pools_of(procedure, ready, setting), strict=True):
        sheet.add(evaluate_slot(procedure, measurement, setting, pools))
    for slot, reason in sheet.omitted:
        role = slot.item.standard
        choice = entries.get(slot.standard) or entries.get(keys.role(role or ""), "")
        if not reason and choice in context.standards and is_ready(slot.item.id):
            standard = context.standards[choice]
            sheet.add(foresee_slot(procedure, slot, standard, setting, _pieces(slot, entries)))
    for used in sheet.lines:
        if used.is_off_point and used.cell in context.named_earlier:
            sheet.note("error", "line", _OTHER_POINT.at(used.place), used.cell)
    if context.may_be_corrected:
        _ask_about_corrections(entries, sheet)
    sheet.figures |= summary_figures(procedure, sheet.results)
    sheet.notices = _merged(procedure, list(dict.fromkeys(sheet.notices)), sheet.results)
    return sheet


def _ask_about_corrections(entries: Mapping[str, str], sheet: Worksheet) -> None:
    for used in sheet.lines:
        if used.has_correction and (key := keys.corrected(used.role)) not in entries:
            sheet.note("missing", "corrected", _BY_HAND.format(name=used.standard.name), key)


def _merged(
    procedure: Procedure, notices: list[Notice], results: list[dict[str, Any]]
) -> list[Notice]:
    """Many warnings about degrees of freedom become one, so that they bury no other."""
    others = [notice for notice in notices if notice.code != "few_degrees"]
    if len(notices) - len(others) <= _MOST_ALIKE:
        return notices
    few = (result for result in results if falls_short_of_95(result))
    places = (Text.of(each["label"]) for each in few if _is_first(procedure, each["item"]))
    return [*others, Notice("warning", "few_degrees", _FEW.format(places=SEMICOLON.join(places)))]


def _is_first(procedure: Procedure, result: str) -> bool:
    """Of results that are alternatives, the first speaks for the others."""
    return result not in procedure.item_by_result[result].either[1:]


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


def standard_cells(slot: Slot, entries: Mapping[str, str]) -> list[tuple[str, str, bool]]:
    """Each role, the cell that chooses its standard, and whether it must. The main one is ""."""
    item = slot.item
    wanted = [(role, keys.role(role), each.required) for role, each in item.auxiliary.items()]
    if item.standard:
        main = slot.standard if entries.get(slot.standard) else keys.role(item.standard)
        wanted.insert(0, ("", main, True))
    return [*wanted, (keys.OTHER, slot.other, False)]


def _choose_standards(
    procedure: Procedure,
    slot: Slot,
    entries: Mapping[str, str],
    context: Surroundings,
    sheet: Worksheet,
) -> tuple[tuple[str, Standard], ...]:
    """The slot's standards by role, with the main one under the empty name."""
    item = slot.item
    read = {source.role for _, source in item.sources if source.kind == "standard"}
    chosen = []
    for role, key, required in standard_cells(slot, entries):
        if choice := entries.get(key):
            sheet.used.setdefault(choice, key)
            if choice in context.standards:
                chosen.append((role, context.standards[choice]))
        elif required or role in read:
            text = Text("Choose the standard.", "请选择标准器。")
            sheet.note("missing", "standard", text.at(form_of(procedure).labels[key]), key)
    return tuple(chosen)
