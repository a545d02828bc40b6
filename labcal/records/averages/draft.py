"""Evaluates a draft: the result of its file, and what blocks submitting it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from labcal.compute.text import Text
from labcal.core.accounts.models import Lab
from labcal.core.mappings.messages import in_the_forms_words
from labcal.files.readers.vocabulary import split_unit
from labcal.files.snapshot import AverageContent
from labcal.files.timeseries.units import factor_between
from labcal.records.averages import fields, rules, snapshot
from labcal.records.averages.computation import computation_of
from labcal.records.averages.jobs import job_of
from labcal.records.averages.models import Average

_READING = Text("The file is still being read.", "文件仍在读取中。")
_NO_UNIT = Text("The file does not say. Fill this in.", "文件未注明，请填写。")
_CONVERTED = Text(
    "The uncertainties are converted from {own} to the values' {now}.",
    "不确定度已由 {own} 换算为数值的单位 {now}。",
)
_NOT_THE_FILES = Text(
    "The file's values are in “{now}”, and this field converts nothing. Clear it.",
    "文件中数值的单位为“{now}”，而此项不作换算。请清空此项。",
)
_ASSUMED = Text(
    "The file does not say, and the start was assumed. Choose one to confirm.",
    "文件未注明，暂按起点处理。请选择以确认。",
)


@dataclass(frozen=True, slots=True)
class AverageDraft:
    answer: Mapping[str, Any] | None  # None while the file is being read
    progress: float
    # By field; the empty name is for what belongs to none.
    faults: dict[str, Text]
    advice: dict[str, Text]
    content: AverageContent | None  # what a snapshot would hold, once there is a result

    @property
    def blockers(self) -> list[tuple[str, Text]]:
        return _placed(self.faults)

    @property
    def warnings(self) -> list[tuple[str, Text]]:
        return _placed(self.advice)


def _placed(texts: dict[str, Text]) -> list[tuple[str, Text]]:
    return [
        (n, text.at(label) if (label := fields.label_of(n)) else text) for n, text in texts.items()
    ]


def _differ(*units: str) -> bool:
    """Only units that are known can be told apart, however they are spelt."""
    return len({split_unit(unit)[0] for unit in units} - {""}) > 1


def _unit_faults(average: Average, in_file: str) -> dict[str, Text]:
    shown = average.entries.get("shown_unit") or in_file
    if not shown:
        return {"shown_unit": _NO_UNIT}
    found = {
        "shown_unit": _NOT_THE_FILES.format(now=in_file) if _differ(in_file, shown) else None,
        "model_unit": rules.doubted_unit(average, average.entries, in_file or shown),
    }
    return {name: text for name, text in found.items() if text}


def evaluate_draft(average: Average, lab: Lab) -> AverageDraft:
    job = job_of(average)
    computation = computation_of(average, job)
    if (answer := computation.answer) is None:
        return AverageDraft(None, computation.progress, {"": _READING} | job.faults, {}, None)
    faults, advice, content = dict(job.faults), {}, None
    if "fault" in answer:
        name = answer["option"] if answer.get("option") in fields.FIELDS else ""
        faults = {name: in_the_forms_words(Text.of(answer["fault"]), fields.FIELDS)} | faults
    if "stamps" in answer.get("facts", {}).get("assumed", ()):
        advice["stamps"] = _ASSUMED
    if "unit" in answer:
        faults |= _unit_faults(average, answer["unit"])
    # While the unit of the uncertainties is in doubt, the result may be wrong a thousandfold.
    if "result" in answer and "model_unit" not in faults:
        content = snapshot.gather(average, job, answer, lab)
        needed = {
            "coverage_reason": rules.unexplained_coverage(content),
            "overlap_reason": rules.unexplained_overlap(average.pk, content),
        }
        faults |= {name: text for name, text in needed.items() if text}
        own = average.entries.get("model_unit")
        if own and factor_between(own, content.unit) != 1:
            advice["model_unit"] = _CONVERTED.format(own=own, now=content.unit)
    return AverageDraft(answer, 1, faults, advice, content)
