"""A time average's result, with the keys of `labcal average --json` (docs/time-averages.md)."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import Field

from labcal.compute.text import Text
from labcal.core.accounts.models import Lab
from labcal.outside.api.v1.records import Notice
from labcal.outside.api.v1.schemas import Answer
from labcal.records.averages.draft import AverageDraft, evaluate_draft
from labcal.records.averages.models import Average
from labcal.records.review.models import State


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


def _of_settings(working: AverageDraft) -> Iterator[dict[str, Any]]:
    for level, texts in (("error", working.obstacles), ("warning", working.hints)):
        for name, text in texts:
            code = "setting" if name else "file"
            yield {"level": level, "code": code, "message": text, "cell": name}


def _of_address(content: Mapping[str, Any] | None) -> Iterator[Notice]:
    """An imported customer may have none, and submitting is then refused."""
    if content and not content["customer"]["address"]["zh"]:
        message = Text(
            "The customer has no address, which a certificate must print.",
            "该客户没有地址，而证书必须载明地址。",
        )
        facts = {"level": "missing", "code": "customer_address", "cell": ""}
        yield Notice.model_validate(facts | {"message": message.as_json()})


def evaluation_of(average: Average, lab: Lab) -> AverageEvaluation:
    content: Mapping[str, Any] | None
    if average.snapshot and average.state not in (State.DRAFT, State.CANCELLED):
        working = AverageDraft({}, 1, {}, {}, content := average.snapshot.content)
    else:
        content = (working := evaluate_draft(average, lab)).content
    result = {**content["result"], "unit": content["unit"]} if content else {}
    findings = [{**each, "level": "warning", "cell": ""} for each in result.get("warnings", ())]
    lacking = list(_of_address(content))
    return AverageEvaluation.model_validate(
        {
            "revision": average.revision,
            "is_pending": working.answer is None,
            "progress": working.progress,
            "is_complete": bool(content) and not working.faults and not lacking,
            "result": result or None,
            "warnings": [*_of_settings(working), *lacking, *findings],
            "choices": (working.answer or {}).get("choices") or [],
        }
    )
