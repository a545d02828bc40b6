"""A time average's result, with the keys of `labcal average --json`."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from labcal.core.accounts.models import Lab
from labcal.files.snapshot import AverageContent
from labcal.outside.api.v1.records import Notice
from labcal.outside.api.v1.schemas import Answer
from labcal.records.averages.draft import AverageDraft, evaluate_draft
from labcal.records.averages.models import Average
from labcal.records.review.gate import address_notices


class Stated(Answer):
    """As the report prints them. The mean has the last place of the uncertainty beside it."""

    mean: str
    absolute: str
    relative: str | None = Field(description="In per cent. Null if the mean is zero.")


class ReportedAverage(Answer):
    u: Stated
    U: Stated
    u_M: Stated
    u_S: Stated


class Span(Answer):
    start: str = Field(alias="from", description="By the file's own clock.")
    to: str = Field(description="Not included.")
    n: int
    n_max: int


class Month(Span):
    mean: float | None = Field(description="Null if the month has fewer than two values.")
    u: float | None = None
    k: float | None = None
    U: float | None = None
    reported: ReportedAverage | None = None


class AverageResult(Span):
    unit: str
    mean: float
    s: float
    u_M: float
    f_M: float
    u_S: float
    f_S: int
    u: float
    f_eff: float
    p: float
    k: float
    U: float
    reported: ReportedAverage
    left_out: dict[str, int] = Field(description="How many values, by cause.")
    months: list[Month] = Field([], description="Only with the setting `by_month`.")


class AverageEvaluation(Answer):
    revision: int
    is_pending: bool = Field(description="The file is still being read.")
    progress: float = Field(description="From 0 to 1.")
    is_complete: bool = Field(description="Whether no warning keeps it from being submitted.")
    result: AverageResult | None
    warnings: list[Notice]
    choices: list[str] = Field(description="Answers, where the first warning is a question.")


def _of_settings(draft: AverageDraft) -> Iterator[dict[str, Any]]:
    for level, texts in (("error", draft.blockers), ("warning", draft.warnings)):
        for name, text in texts:
            code = "setting" if name else "file"
            yield {"level": level, "code": code, "message": text, "cell": name}


def evaluation_of(average: Average, lab: Lab) -> AverageEvaluation:
    if average.frozen:
        draft = AverageDraft({}, 1, {}, {}, average.frozen.read(AverageContent))
    else:
        draft = evaluate_draft(average, lab)
    content = draft.content
    result = {**content.result, "unit": content.unit} if content else {}
    findings = [{**each, "level": "warning", "cell": ""} for each in result.get("warnings", ())]
    lacking = [n.as_json() for n in address_notices(content.customer.address)] if content else []
    return AverageEvaluation.model_validate(
        {
            "revision": average.revision,
            "is_pending": draft.answer is None,
            "progress": draft.progress,
            "is_complete": bool(content) and not draft.faults and not lacking,
            "result": result or None,
            "warnings": [*_of_settings(draft), *lacking, *findings],
            "choices": (draft.answer or {}).get("choices") or [],
        }
    )
