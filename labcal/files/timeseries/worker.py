"""Reads and evaluates one file for the pages, in a process of its own.

A file of ten years needs more memory than the web process should ever hold on to.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from labcal.compute.text import InputError
from labcal.files import processes
from labcal.files.readers.checks import read_checks
from labcal.files.readers.series import load_series, outline
from labcal.files.readers.series_types import Options, Progress, QuestionError
from labcal.files.timeseries.evaluation import Exclusion, Request, evaluate_average, options_from
from labcal.files.timeseries.model import parse_model
from labcal.files.timeseries.periods import Period, period_of, suggested_period

_PREVIEWED = 10


def answer(job: Mapping[str, Any], content: bytes, progress: Progress) -> dict[str, Any]:
    """As much as can be had: a fault leaves what was found before it."""
    found: dict[str, Any] = {}
    options = options_from(job.get("options", {}))
    try:
        if job.get("checks"):
            return {"checks": read_checks(content)}
        _read(job, content, options, progress, found)
    except QuestionError as error:
        found |= {"fault": error.text.as_json(), "option": error.option, "choices": error.choices}
    except InputError as error:
        found["fault"] = error.text.as_json()
    return found


def _read(
    job: Mapping[str, Any],
    content: bytes,
    options: Options,
    progress: Progress,
    found: dict[str, Any],
) -> None:
    with suppress(InputError):  # reading it says the same, and more
        found["outline"] = outline(content, options)
    series = load_series(content, options, lambda share: progress(0.9 * share))
    span, last = Period(*series.span), job["last_period"] and period_of(job["last_period"])
    period = period_of(job["period"]) if job["period"] else suggested_period(span, last)
    found |= {
        "facts": series.facts,
        "preview": series.preview(_PREVIEWED),
        "span": span.as_json(),
        "period": period.as_json(),
    }
    if not job["model"]:
        found["unit"] = series.within(*period).unit  # this also asks its questions
        return
    exclusions = tuple(Exclusion(period_of(each), each["reason"]) for each in job["exclusions"])
    model = parse_model(job["model"])
    request = Request(period, model, job["p"], exclusions, job["by_month"], job["unit"])
    found["result"] = evaluate_average(series, request, charts=True)
    found["unit"] = found["result"]["unit"]


def work(content: bytes, job: str) -> str:
    """The job and the answer are JSON, as they are stored."""
    return json.dumps(answer(json.loads(job), content, processes.report), allow_nan=False)
