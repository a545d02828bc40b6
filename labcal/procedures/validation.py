"""Recomputes the worked examples of many procedures, as a report for an assessor."""

import hashlib
import platform
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from labcal import __version__
from labcal.compute.text import InputError, Text
from labcal.procedures.examples import Comparison, Reworked
from labcal.procedures.loading import builtin_sources, parse_draft, sample_sources, worked_examples
from labcal.procedures.schema import Procedure

BUILT_IN = Text("built in", "内置")
SAMPLE = Text("a sample that ships with labcal", "labcal 附带的示例")
STORED = Text("stored in this lab", "存于本实验室")
GIVEN = Text("the file given", "指定的文件")

_LIBRARIES = ("GTC", "numpy", "scipy", "Pint", "pydantic", "Django", "WeasyPrint")


@dataclass(frozen=True, slots=True)
class Validated:
    """One version of one procedure. `fault` says why it could not be recomputed."""

    origin: Text
    sha256: str
    procedure: Procedure | None = None
    examples: tuple[Reworked, ...] = ()
    fault: Text | None = None

    @property
    def comparisons(self) -> list[Comparison]:
        return [each for example in self.examples for each in example.comparisons]

    @property
    def disagreements(self) -> int:
        return bool(self.fault) + sum(not each.agrees for each in self.comparisons)


@dataclass(frozen=True, slots=True)
class Validation:
    procedures: tuple[Validated, ...]
    software: dict[str, str]

    @property
    def disagreements(self) -> int:
        return sum(each.disagreements for each in self.procedures)

    @property
    def summary(self) -> Text:
        comparisons = [c for each in self.procedures for c in each.comparisons]
        text = Text(
            "All {n} figures agree. For {misprints} of them the source has a known misprint.",
            "{n} 个数值全部一致，其中 {misprints} 个在出处中有已知的印刷错误。",
        )
        if self.disagreements:
            text = Text(
                "NOT VALIDATED. Disagreements: {wrong}, among {n} figures.",
                "验证未通过：{n} 个数值中有 {wrong} 处不一致。",
            )
        misprints = sum(each.misprinted is not None for each in comparisons)
        return text.format(n=len(comparisons), wrong=self.disagreements, misprints=misprints)

    def as_json(self) -> dict[str, Any]:
        return {
            "agrees": not self.disagreements,
            "software": self.software,
            "procedures": [_json(each) for each in self.procedures],
        }


def validate(stored: Iterable[str] = (), given: Iterable[str] = ()) -> Validation:
    """Of all that ships with labcal, and of the texts that are `stored` or `given`."""
    origins = dict.fromkeys(builtin_sources().values(), BUILT_IN)
    origins |= dict.fromkeys(sample_sources().values(), SAMPLE)
    for source in stored:
        if origins.get(source) != BUILT_IN:
            origins[source] = STORED
    origins |= dict.fromkeys(given, GIVEN)
    software = {"labcal": __version__, "Python": platform.python_version()}
    software |= {name: metadata.version(name) for name in _LIBRARIES}
    software["System"] = f"{platform.system()} {platform.machine()}"
    return Validation(tuple(_validated(*each) for each in origins.items()), software)


def _validated(source: str, origin: Text) -> Validated:
    digest, procedure = hashlib.sha256(source.encode()).hexdigest(), None
    try:
        procedure = parse_draft(source)  # not from a cache: each report computes afresh
        return Validated(origin, digest, procedure, worked_examples(procedure, source))
    except InputError as error:
        return Validated(origin, digest, procedure, fault=error.text)


def _json(validated: Validated) -> dict[str, Any]:
    procedure = validated.procedure
    return {
        "id": procedure and procedure.id,
        "version": procedure and procedure.version,
        "sha256": validated.sha256,
        "fault": validated.fault.as_json() if validated.fault else None,
        "misprints": [
            {"place": each.place, "note": each.note.as_json()}
            for each in (procedure.misprints if procedure else ())
        ],
        "examples": [
            {
                "source": each.example.source.as_json(),
                "published": each.example.published,
                "figures": [
                    {
                        "label": c.label.as_json(),
                        "figure": c.figure,
                        "printed": c.printed,
                        "expected": c.expected,
                        "computed": c.computed,
                        "agrees": c.agrees,
                    }
                    for c in each.comparisons
                ],
            }
            for each in validated.examples
        ],
    }
