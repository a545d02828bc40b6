"""Whether this release computes the results that an earlier one froze."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from labcal import __version__
from labcal.compute.text import InputError, Text
from labcal.files.snapshot import CalibrationContent
from labcal.procedures import evaluate, parse_record
from labcal.records.calibrations.changes import printed_result
from labcal.records.review.models import Record
from labcal.registers.methods.models import stored_procedure

_DIFFERS = Text(
    "Version {then} of labcal gave {was}; it is now {now}.",
    "labcal {then} 版给出 {was}，现为 {now}。",
)
_REFUSED = Text(
    "Version {then} of labcal computed this, and it is now refused. {cause}",
    "labcal {then} 版曾给出结果，现已不予计算。{cause}",
)
_NONE = Text("no result", "无结果")


def other_results(record: Record, content: CalibrationContent) -> Iterator[Text]:
    """Only a printed figure or a verdict counts, and not a digit beyond those."""
    if (then := content.software) == __version__:
        return
    try:
        procedure = stored_procedure(content.procedure.sha256)
        evaluation = evaluate(procedure, parse_record(procedure, content.record))
    except InputError as error:
        yield _REFUSED.format(then=then, cause=error.text)
        return
    if errors := [notice.text for notice in evaluation.notices if notice.blocks]:
        yield from (_REFUSED.format(then=then, cause=cause) for cause in errors)
        return
    was = {Text.of(result["label"]): result for result in content.results}
    now = {result.label: result.as_json() for result in evaluation.results}
    for label in was | now:
        if label not in was or label not in now or _differ(was[label], now[label]):
            old, new = (
                printed_result(each[label]) if label in each else _NONE for each in (was, now)
            )
            yield _DIFFERS.format(then=then, was=old, now=new).at(label)


def _differ(was: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    """More digits of the same value are no other number."""
    if math.isclose(was["value"] or 0, now["value"] or 0, rel_tol=1e-9):
        now = {**now, "reported": now["reported"] | {"value": was["reported"]["value"]}}
    return printed_result(was) != printed_result(now)
