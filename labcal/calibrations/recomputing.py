"""Whether this release computes the results that an earlier one froze."""

from collections.abc import Iterator, Mapping
from typing import Any

from labcal import __version__
from labcal.compute.conformity import VERDICTS
from labcal.compute.text import COMMA, InputError, Text
from labcal.compute.units import with_unit
from labcal.methods.models import stored_procedure
from labcal.procedures import evaluate, parse_record
from labcal.review.models import Record

_DIFFERS = Text(
    "Version {then} of labcal gave {was}; it is now {now}.",
    "labcal {then} 版给出 {was}，现为 {now}。",
)
_REFUSED = Text(
    "Version {then} of labcal computed this, and it is now refused. {cause}",
    "labcal {then} 版曾给出结果，现已不予计算。{cause}",
)
_NONE = Text("no result", "无结果")


def other_results(record: Record, content: Mapping[str, Any]) -> Iterator[Text]:
    """Only a printed figure or a verdict counts, and not a digit beyond those."""
    if (then := content["software"]) == __version__:
        return
    try:
        procedure = stored_procedure(content["procedure"]["sha256"])
        evaluation = evaluate(procedure, parse_record(procedure, content["record"]))
    except InputError as error:
        yield _REFUSED.format(then=then, cause=error.text)
        return
    if errors := [notice.text for notice in evaluation.notices if notice.blocks]:
        yield from (_REFUSED.format(then=then, cause=cause) for cause in errors)
        return
    was, now = _printed(content["results"]), _printed([r.as_json() for r in evaluation.results])
    for label in was | now:
        if was.get(label) != now.get(label):
            figures = {"was": was.get(label, _NONE), "now": now.get(label, _NONE)}
            yield _DIFFERS.format(then=then, **figures).at(label)


def _printed(results: list[dict[str, Any]]) -> dict[Text, Text]:
    return {Text.of(result["label"]): printed_result(result) for result in results}


def printed_result(result: Mapping[str, Any]) -> Text:
    value, expanded, unit = result["reported"]["value"], result["reported"]["U"], result["unit"]
    stated = [Text.plain(with_unit(value, unit))] if value else []
    stated += [Text.plain(f"U = {with_unit(expanded, unit)}")] if expanded else []
    stated += [VERDICTS[result["conformity"]["verdict"]]] if result.get("conformity") else []
    return COMMA.join(stated)
