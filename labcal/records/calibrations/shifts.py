"""What a record says of the standards that were found out of tolerance after it used them."""

from collections.abc import Iterator

from labcal.compute.text import Text
from labcal.files.snapshot import Shift
from labcal.procedures.evaluation.notices import Notice
from labcal.procedures.format.schema import Procedure
from labcal.procedures.worksheet.entries import Worksheet
from labcal.procedures.worksheet.keys import AFTER_CHECK
from labcal.records.calibrations.register_data import RegisterData
from labcal.registers.standards.services import ActiveFinding

_FOUND = Text(
    "On {day}, standard {serial} was found out of tolerance ({evidence}): {shift}. ",
    "标准器 {serial} 于 {day} 被发现超差（{evidence}）：{shift}。",
)
_APPLIED = Text(
    "Its values are corrected for this shift. The readings stand as they were taken.",
    "其量值已按该偏移修正，原始读数未作更改。",
)
_NOT_APPLIED = Text(
    "No value in this record is corrected for it. Judge whether the results stand.",
    "本记录中没有量值按此修正，请判断结果是否仍然有效。",
)
_ASKED = Text(
    "Its shift ended on the date of calibration, when it passed a check. "
    "Say whether the readings were taken after that check.",
    "其偏移止于校准当日的一次合格核查。请说明读数是否在该次核查之后取得。",
)
_MOVED = Text(
    "The amendment takes this standard's certificate from the issued record. {now}",
    "本次更正沿用原证书签发时该标准器的证书。{now}",
)
_EDITED = Text("The register now shows it otherwise.", "台账中的内容现已不同。")


def of_used(registers: RegisterData, sheet: Worksheet) -> list[ActiveFinding]:
    """A record file can name only a standard that has a certificate."""
    return [
        finding
        for finding in registers.findings
        if (pk := str(finding.standard_id)) in sheet.used and registers.standards[pk].certificate
    ]


def _is_applied(finding: ActiveFinding, sheet: Worksheet) -> bool:
    return finding.shift in sheet.evaluation.shifts


def _statement(procedure: Procedure, finding: ActiveFinding, sheet: Worksheet) -> Text:
    found = _FOUND.format(
        day=finding.found_on,
        serial=finding.serial,
        evidence=finding.evidence,
        shift=finding.shift.describe(procedure.quantities[finding.shift.quantity].label),
    )
    return Text.plain("").join([found, _APPLIED if _is_applied(finding, sheet) else _NOT_APPLIED])


def shift_notices(
    procedure: Procedure, registers: RegisterData, sheet: Worksheet
) -> Iterator[Notice]:
    for finding in of_used(registers, sheet):
        if finding.is_unsettled:
            yield Notice("missing", "after_check", _ASKED.at(finding.serial), AFTER_CHECK)
        code = "shift" if _is_applied(finding, sheet) else "unapplied_shift"
        yield Notice("warning", code, _statement(procedure, finding, sheet))
    for standard in registers.moved:
        text = _MOVED.format(now=standard.fault or _EDITED)
        yield Notice("warning", "kept_standard", text.at(standard.label))


def frozen_shifts(procedure: Procedure, registers: RegisterData, sheet: Worksheet) -> list[Shift]:
    return [
        Shift(
            each.id, each.standard_id, _is_applied(each, sheet), _statement(procedure, each, sheet)
        )
        for each in of_used(registers, sheet)
    ]
