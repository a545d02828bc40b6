"""Items that are answered in words, such as the check of an instrument's appearance."""

from collections.abc import Iterator, Mapping
from typing import Any

from labcal.compute.text import Text
from labcal.procedures.evaluation.notices import Notice
from labcal.procedures.format.schema import Procedure
from labcal.procedures.worksheet import keys


def checks_json(procedure: Procedure, answers: Mapping[str, str]) -> list[dict[str, Any]]:
    found = []
    for name, check in procedure.checks.items():
        if name in answers:
            choice = check.choices.get(answers[name])
            found.append(
                {
                    "item": name,
                    "label": check.label.as_json(),
                    "answer": answers[name],
                    "text": (choice.label if choice else Text.plain(answers[name])).as_json(),
                    "conforms": choice.conforms if choice else None,
                }
            )
    return found


def check_notices(procedure: Procedure, answers: Mapping[str, str]) -> Iterator[Notice]:
    for name, answer in answers.items():
        check = procedure.checks[name]
        if (choice := check.choices.get(answer)) and choice.conforms is False:
            text = Text(
                "“{answer}” does not meet clause {clause}.", "“{answer}”不满足 {clause} 条。"
            )
            text = text.format(answer=choice.label, clause=check.clause)
            yield Notice("warning", "limit", text.at(check.label), keys.check(name))
