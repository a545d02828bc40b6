"""Reads and evaluates one file for the pages, in a process of its own.

A file of ten years needs more memory than the web process should ever hold on to. A job's
`options` override its `mapping`, which is optional.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from labcal.compute.text import InputError
from labcal.files import processes
from labcal.files.readers import checks
from labcal.files.readers.mapping import Proposal, QuestionError, TableMapping
from labcal.files.readers.proposal import propose
from labcal.files.readers.series import read
from labcal.files.readers.series_types import Progress, QuestionsError, mapping_from
from labcal.files.readers.tables import Table, read_table
from labcal.files.timeseries.evaluation import Exclusion, Request, evaluate_average
from labcal.files.timeseries.model import parse_model
from labcal.files.timeseries.periods import Period, period_of, suggested_period

_PREVIEWED = 10


def answer(job: Mapping[str, Any], content: bytes, progress: Progress) -> dict[str, Any]:
    """As much as can be had: a fault leaves what was found before it."""
    found: dict[str, Any] = {}
    try:
        _read(job, content, progress, found)
    except QuestionError as error:
        found |= {"fault": error.text.as_json(), "option": error.option, "choices": error.choices}
        if "proposal" in found:
            questions = error.questions if isinstance(error, QuestionsError) else [error]
            found["proposal"]["questions"] = [_question_json(each) for each in questions]
    except InputError as error:
        found["fault"] = error.text.as_json()
    return found


def _question_json(question: QuestionError) -> dict[str, Any]:
    stated = {name: getattr(question, name) for name in ("option", "choices", "rows", "column")}
    return stated | {"text": question.text.as_json()}


def _outline(table: Table, proposal: Proposal) -> dict[str, Any]:
    rows = table.head(max(12, min((proposal.mapping.header_row or 0) + 8, 40)))
    outline = {"columns": list(proposal.names), "sheets": list(table.sheets), "rows": rows}
    return {
        "outline": outline | {"encoding": table.encoding, "sheet": table.sheet},
        "proposal": {
            "mapping": proposal.mapping.as_json(),
            "names": list(proposal.names),
            "roles": {role: label.as_json() for role, label in proposal.roles.items()},
            "left_out": list(proposal.left_out),
            "notes": [note.as_json() for note in proposal.notes],
            "questions": [],
        },
    }


def _read(
    job: Mapping[str, Any], content: bytes, progress: Progress, found: dict[str, Any]
) -> None:
    given = mapping_from(job.get("options", {}))
    if job.get("mapping"):
        given = given.over(TableMapping.from_json(job["mapping"]))
    try:
        table = read_table(content, encoding=given.encoding, sheet=given.sheet)
    except QuestionError as question:  # the first sheet's rows help to answer it
        if question.option == "sheet" or given.encoding:
            sheet = question.choices[0] if question.option == "sheet" else ""
            with suppress(InputError):
                table = read_table(content, sheet=sheet)
                found |= _outline(table, propose(table, given))
        raise
    progress(0.35)
    proposal = (checks.propose if job.get("checks") else propose)(table, given)
    found |= _outline(table, proposal)
    if proposal.questions:
        raise QuestionsError(proposal.questions)
    if job.get("checks"):
        found["checks"] = checks.read(table, proposal.mapping)
        return
    series = read(table, proposal.mapping, lambda share: progress(0.9 * share))
    del table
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
