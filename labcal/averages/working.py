"""A draft worked through: what its file gives, and what stands between it and being submitted."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from labcal.accounts.models import Lab
from labcal.averages import fields, snapshot
from labcal.averages.computing import computation_of
from labcal.averages.jobs import job_of
from labcal.averages.models import Average
from labcal.compute.text import Text
from labcal.readers.vocabulary import split_unit

_READING = Text("The file is still being read.", "文件仍在读取中。")
_NO_UNIT = Text("The file does not say. Fill this in.", "文件未注明，请填写。")
_OTHER_UNIT = Text(
    "This file is in “{now}”, and the station's last was in “{then}”. Check the unit and the "
    "uncertainties, which were carried over, and clear this field to take the file's.",
    "本文件的单位为“{now}”，而该站点上次为“{then}”。请核对沿用的单位和不确定度；清空此项即采用文件的单位。",
)
_NOT_THE_FILES = Text(
    "The file's values are in “{now}”, and this field converts nothing. Clear it, and check that "
    "the uncertainties are in that unit too.",
    "文件中数值的单位为“{now}”，而此项不作换算。请清空此项，并核对不确定度是否也采用该单位。",
)
_ASSUMED = Text(
    "The file does not say, and the start was assumed. Choose one to confirm.",
    "文件未注明，暂按起点处理。请选择以确认。",
)


@dataclass(frozen=True, slots=True)
class Working:
    answer: Mapping[str, Any] | None  # None while the file is being read
    progress: float
    # By field; the empty name is for what belongs to none.
    faults: dict[str, Text]
    advice: dict[str, Text]
    content: dict[str, Any] | None  # what a snapshot would hold, once there is a result

    @property
    def obstacles(self) -> list[tuple[str, Text]]:
        return _placed(self.faults)

    @property
    def hints(self) -> list[tuple[str, Text]]:
        return _placed(self.advice)


def _placed(texts: dict[str, Text]) -> list[tuple[str, Text]]:
    return [
        (n, text.at(label) if (label := fields.label_of(n)) else text) for n, text in texts.items()
    ]


def _in_the_forms_words(message: Text) -> Text:
    """The readers name an option as the command does; the page has a field for each."""

    def reworded(language: str) -> str:
        def label(match: re.Match[str]) -> str:
            field = fields.READING.get(match[1].replace("-", "_"))
            return f"“{getattr(field.label, language)}”" if field else match[0]

        return re.sub(r"--([a-z]+(?:-[a-z]+)?)", label, getattr(message, language))

    return Text(reworded("en"), reworded("zh"))


def _differ(*units: str) -> bool:
    """Only units that are known can be told apart, however they are spelt."""
    return len({split_unit(unit)[0] for unit in units} - {""}) > 1


def work_through(average: Average, lab: Lab) -> Working:
    job = job_of(average)
    computation = computation_of(average, job)
    if (answer := computation.answer) is None:
        return Working(None, computation.progress, {"": _READING} | job.faults, {}, None)
    faults, advice, content = dict(job.faults), {}, None
    if "fault" in answer:
        faults = {answer.get("option", ""): _in_the_forms_words(Text.of(answer["fault"]))} | faults
    if "stamps" in answer.get("facts", {}).get("assumed", ()):
        advice["stamps"] = _ASSUMED
    if result := answer.get("result"):
        content = snapshot.gather(average, job, answer, lab)
        now, then = result["unit"], average.previous.get("unit")
        if not content["unit"]:
            faults["shown_unit"] = _NO_UNIT
        elif _differ(now, content["unit"]):
            faults["shown_unit"] = _NOT_THE_FILES.format(now=now)
        elif now and then and now != then:
            advice["shown_unit"] = _OTHER_UNIT.format(now=now, then=then)
    return Working(answer, 1, faults, advice, content)
