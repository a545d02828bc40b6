"""Reads the cells of a form that belong to no single measurement."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from labcal.compute.conformity import GUARDED_RULES
from labcal.compute.numbers import Number, parse_number
from labcal.compute.text import InputError, Text
from labcal.compute.units import Unit
from labcal.procedures.evaluation.checks import check_notices
from labcal.procedures.evaluation.notices import Notice
from labcal.procedures.evaluation.plausibility import ENTER, check_conditions
from labcal.procedures.evaluation.record import Decision
from labcal.procedures.evaluation.record_file import parse_decision
from labcal.procedures.format.schema import Procedure
from labcal.procedures.format.stages import chosen_sections
from labcal.procedures.format.unit_checks import procedure_notices
from labcal.procedures.worksheet import keys
from labcal.procedures.worksheet.form import YES, form_of

_NO_PLACE = Text(
    "Place: Say where the calibration was made. This procedure requires it.",
    "校准地点：本校准方法要求注明校准地点，请填写。",
)


@dataclass(slots=True)
class Preamble:
    variant: str | None
    sections: tuple[str, ...]
    adjusted: bool
    conditions: dict[str, Number | bool] = field(default_factory=dict)
    parameters: dict[str, Number] = field(default_factory=dict)
    checks: dict[str, str] = field(default_factory=dict)
    decision: Decision | None = None
    notices: list[Notice] = field(default_factory=list)

    def includes(self, section: str | None) -> bool:
        return section is None or section in self.sections


def not_chosen(procedure: Procedure, section: str, what: Text) -> Notice:
    text = Text(
        "This section is not chosen, but “{what}” is filled in. Choose it, or clear that.",
        "未选择该部分，但已填写“{what}”。请选择该部分，或清除所填内容。",
    ).format(what=what)
    return Notice(
        "error", "section", text.at(procedure.sections[section].label), keys.section(section)
    )


def read_preamble(procedure: Procedure, entries: Mapping[str, str]) -> Preamble:
    found = Preamble(
        entries.get(keys.VARIANT),
        chosen_sections(procedure, entries),
        entries.get(keys.ADJUSTED) == YES,
    )
    labels = form_of(procedure).labels
    found.notices += procedure_notices(procedure)

    def wanted(key: str) -> str:
        if not (text := entries.get(key, "")):
            found.notices.append(Notice("missing", "header", ENTER.at(labels[key]), key))
        return text

    def number(key: str, unit: Unit) -> Number | None:
        try:
            return parse_number(text, unit=unit.symbol) if (text := wanted(key)) else None
        except InputError as error:
            found.notices.append(Notice("error", "number", error.text.at(labels[key]), key))
            return None

    if procedure.place_required and not entries.get(keys.PLACE):
        found.notices.append(Notice("missing", "header", _NO_PLACE, keys.PLACE))
    if procedure.variants:
        wanted(keys.VARIANT)
    for name, parameter in procedure.parameters.items():
        if value := number(keys.parameter(name), parameter.unit):
            found.parameters[name] = value
    for name, condition in procedure.conditions.items():
        key = keys.condition(name)
        if condition.unit and (value := number(key, condition.unit)):
            found.conditions[name] = value
        elif not condition.unit and wanted(key):
            found.conditions[name] = entries[key] == YES
    found.notices += check_conditions(procedure, found.conditions)
    for name, check in procedure.checks.items():
        key = keys.check(name)
        if check.section and not found.includes(check.section):
            if key in entries:
                found.notices.append(not_chosen(procedure, check.section, check.label))
        elif answer := entries.get(key) if check.optional else wanted(key):
            found.checks[name] = answer
    found.notices += check_notices(procedure, found.checks)
    for name, text_field in procedure.fields.items():
        if text_field.required:
            wanted(keys.field(name))
    if found.adjusted:
        wanted(keys.ADJUSTMENT)
    if rule := entries.get(keys.RULE):
        guard = entries.get(keys.GUARD) if rule in GUARDED_RULES else None
        try:
            found.decision = parse_decision(rule, guard)
        except InputError as error:
            text = error.text.at(labels[keys.GUARD])
            found.notices.append(Notice("error", "number", text, keys.GUARD))
    return found
