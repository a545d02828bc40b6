"""Findings, and their effects, as the tests of tracing make them."""

from datetime import timedelta

from labcal.core.accounts.models import Lab
from labcal.quality.tracing.dependants import Dependant
from labcal.quality.tracing.impact import impact_on
from labcal.quality.tracing.services import record_finding
from labcal.registers.standards.models import ShiftFinding


def day(offset):
    return Lab.current().today() + timedelta(offset)


def tried(bench, serial, since=-60, **shift):
    return ShiftFinding(
        standard=bench.standards[serial],
        since=day(since),
        until=day(0),
        shift=shift,
        found_on=day(0),
        evidence="Certificate X-9",
    )


def found(bench, serial, **shift):
    finding = tried(bench, serial, **shift)
    record_finding(actor=bench.manager, finding=finding)
    return finding


def impact(record, finding):
    record.refresh_from_db()
    return impact_on(Dependant(record, finding.standard_id), finding)


def rows(record, finding):
    return {row.label.en: row for row in impact(record, finding).rows}
