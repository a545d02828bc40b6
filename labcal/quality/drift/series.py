"""Each result of an instrument through its calibrations, with its drift and its chart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _
from markupsafe import Markup

from labcal.compute import drift
from labcal.compute.rounding import Rule, report
from labcal.files.documents.marked_chart import ChartLine, Mark, marked_chart, steps
from labcal.quality.drift.results import Identity, PastCalibration, PrintedResult, plus_minus

# Sets the results as found and as left of one day apart, as a share of the chart's width.
_APART = 0.012


class Entry(NamedTuple):
    past: PastCalibration
    printed: PrintedResult  # in the unit of the series
    stretch: int  # how many adjustments came before it


@dataclass(frozen=True)
class ResultHistory:
    entries: list[Entry]

    @property
    def latest(self) -> PrintedResult:
        return self.entries[-1].printed

    @property
    def stretches(self) -> list[list[Entry]]:
        numbers = sorted({entry.stretch for entry in self.entries})
        return [[entry for entry in self.entries if entry.stretch == n] for n in numbers]

    @cached_property
    def _drift(self) -> drift.Drift | drift.Lack:
        return drift.drift_of([list(map(_observed, each)) for each in self.stretches])

    @property
    def significant(self) -> drift.Drift | None:
        found = self._drift
        return found if isinstance(found, drift.Drift) and found.is_significant else None

    @property
    def statement(self) -> str:
        found = self._drift
        if not isinstance(found, drift.Drift):
            return {
                "dates": _("No drift is stated: there are too few results to tell."),
                "days": _("No drift is stated: the results span less than 90 days."),
                "scatter": _("No drift is stated: the results have neither a U nor any scatter."),
            }[found]
        rate, expanded = report(found.per_year, found.expanded, Rule())
        words = {
            "rate": plus_minus(rate, expanded, self.latest.unit),
            "count": found.count,
        }
        if found.is_significant:
            return _("It drifts by %(rate)s a year, from %(count)s results.") % words
        return _("No significant drift: %(rate)s a year, from %(count)s results.") % words

    def _x(self, day: date) -> float:
        first, last = self.entries[0].past.day, self.entries[-1].past.day
        return (day - first).days / (last - first).days if last > first else 0.5

    @property
    def svg(self) -> Markup:
        marks = [self._mark(entry) for entry in self.entries]
        return marked_chart(marks, list(self._lines(marks)), width=480)

    def _mark(self, entry: Entry) -> Mark:
        printed, day = entry.printed, entry.past.day
        aside = _APART * entry.past.is_adjusted * (1 if printed.is_left else -1)
        kind = "square" if printed.is_left else "dot"
        expanded = float(printed.expanded or 0)
        return Mark(self._x(day) + aside, float(printed.value), kind, day.isoformat(), expanded)

    def _lines(self, marks: list[Mark]) -> Iterator[ChartLine]:
        drawn = list(zip(marks, self.entries, strict=True))
        for side in (0, 1):
            bounds = [(mark.x, entry.printed.bounds[side]) for mark, entry in drawn]
            yield from steps([(x, b if b is None else float(b)) for x, b in bounds], "limit")
        for stretch in sorted({entry.stretch for entry in self.entries}):
            yield ChartLine(
                "values", [(m.x, m.value) for m, entry in drawn if entry.stretch == stretch]
            )
        for ends in self.significant.lines if self.significant else ():
            yield ChartLine("fit", [(self._x(day), float(value)) for day, value in ends])


def _observed(entry: Entry) -> drift.Observation:
    printed = entry.printed
    u = printed.expanded and printed.coverage_factor and printed.expanded / printed.coverage_factor
    return drift.Observation(entry.past.day, printed.value, u)


def series_of(issued: Sequence[PastCalibration]) -> list[ResultHistory]:
    """In the order of the latest certificate's results.

    An adjustment breaks every series, also one that was not measured again: nothing says which
    results it left alone.
    """
    found: dict[Identity, list[Entry]] = {i: [] for each in issued[::-1] for i in each.results}
    adjustments = 0
    for past in issued:
        for identity, stages in past.results.items():
            found[identity] += [Entry(past, p, adjustments + p.is_left) for p in stages]
        adjustments += past.is_adjusted
    return [
        ResultHistory([e._replace(printed=e.printed.converted(own[-1].printed.unit)) for e in own])
        for own in found.values()
    ]
