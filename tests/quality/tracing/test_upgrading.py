"""Findings and failed checks that a lab stored before they were assessed or had a quantity."""

import pytest

from labcal.operations.auditing import audit
from labcal.registers.standards.models import Suspension
from labcal.registers.standards.services import record_finding
from tests.conftest import ISSUED
from tests.operations.backups.support import run
from tests.quality.checks.making import failed, planned
from tests.quality.tracing.finding import tried


@pytest.mark.django_db(transaction=True)
def test_an_upgrade_assesses_them(bench):
    record = bench.record(*ISSUED)
    failed(bench, planned(bench))
    finding = tried(bench, "DEMO-Q1", quantity="flow", error_percent="5")
    record_finding(actor=bench.manager, finding=finding)
    run("migrate", "checks", "0001")
    run("migrate", "standards", "0003")
    run("migrate")
    assert record.certificate.is_under_review
    assert Suspension.objects.get().quantity == "flow"
    assert audit().fault is None
