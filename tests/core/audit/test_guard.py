import subprocess
import sys
from contextlib import suppress

import pytest
from django.db import transaction

from labcal.core.audit import trail
from labcal.registers.instruments.models import Customer
from tests.core.audit import exemptions
from tests.core.audit.plugin import GUARD
from tests.support import ROOT, environment

FORGETFUL = """
from labcal.core.access.roles import Program
from labcal.core.audit import trail
from labcal.registers.instruments.models import Customer

def test_logged(db):
    trail.save(actor=Program("test"), instance=Customer(name="A"))

def test_forgotten(db, monkeypatch):
    monkeypatch.setattr(trail, "log", lambda **entry: None)
    trail.save(actor=Program("test"), instance=Customer(name="A"))
"""


@pytest.mark.slow
def test_a_service_that_forgets_its_entry_fails_the_test_that_ran_it(tmp_path):
    (file := tmp_path / "test_forgetful.py").write_text(FORGETFUL)
    options = [
        "-q",
        "-p",
        "no:cacheprovider",
        "-p",
        "tests.core.audit.plugin",
        "--ds=tests.settings",
    ]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *options, file],
        cwd=ROOT,
        env=environment(LABCAL_TEST_DATABASE_URL=""),
        capture_output=True,
        encoding="utf-8",
    )
    assert "1 failed, 1 passed" in run.stdout
    assert "INSERT of instruments_customer at " in run.stdout.partition("test_forgotten")[2]


# A service that writes and logs nothing. The guard takes it for labcal's by its file's name.
copy_editors = eval(
    compile("lambda to, of: to.editors.add(*of.editors.all())", ROOT / "labcal" / "a.py", "eval")
)


@pytest.fixture
def records(bench):
    first, second = bench.record(readings=None), bench.record(readings=None)
    first.editors.add(bench.manager)
    assert GUARD.take_faults() == []  # a test's own write
    return first, second


def test_plain_sql_with_no_entry_is_seen(bench, records, monkeypatch):
    monkeypatch.setattr(trail, "log", lambda **entry: None)
    bench.type(records[0], {"condition:temperature": "21.5"})
    (fault,) = GUARD.take_faults()
    assert fault.startswith("UPDATE of calibrations_calibration at ")
    assert fault.endswith("has no trail entry.")


def test_a_write_outside_the_lock_is_seen_though_an_entry_follows(bench, records):
    with transaction.atomic():
        copy_editors(records[1], records[0])
        trail.log(actor=bench.manager, action="record.changed", subject=records[1])
    fault, entry = GUARD.take_faults()
    assert entry.startswith("INSERT of audit_trailentry at ")
    assert fault.startswith("INSERT of review_record_editors at ")
    assert fault.endswith("is outside trail.writing().")


def test_an_entry_that_was_rolled_back_does_not_count(bench, records):
    with trail.writing():
        copy_editors(records[1], records[0])
        with suppress(ZeroDivisionError), trail.writing():
            trail.log(actor=bench.manager, action="record.changed", subject=records[1])
            raise ZeroDivisionError
    assert len(GUARD.take_faults()) == 1


def test_a_write_that_was_rolled_back_needs_no_entry(records):
    with suppress(ZeroDivisionError), trail.writing():
        copy_editors(records[1], records[0])
        raise ZeroDivisionError
    assert GUARD.take_faults() == []


@pytest.mark.parametrize(("exempt", "faults"), [({"phone"}, 1), (None, 0)])
def test_an_exemption_of_columns_covers_no_others(bench, monkeypatch, exempt, faults):
    every = {field.column for field in Customer._meta.fields}
    monkeypatch.setitem(exemptions.COLUMNS, "instruments_customer", exempt or every)
    monkeypatch.setattr(trail, "log", lambda **entry: None)
    customer = Customer.objects.first()
    customer.phone = "123"
    trail.save(actor=bench.manager, instance=customer)
    assert len(GUARD.take_faults()) == faults


def test_a_session_is_seen_unless_it_is_exempt(bench, monkeypatch):
    client = bench.client("manager")
    monkeypatch.delitem(exemptions.TABLES, "django_session")
    client.post("/accounts/logout/")
    assert GUARD.take_faults()[0].startswith("DELETE of django_session")


def test_saving_what_has_not_changed_writes_nothing(bench):
    customer = Customer.objects.first()
    before = trail.latest_sequence(customer)
    trail.save(actor=bench.manager, instance=customer)
    assert (GUARD.take_faults(), trail.latest_sequence(customer)) == ([], before)


def test_an_action_needs_words(bench):
    with trail.writing():
        trail.log(actor=bench.manager, action="user.unheard_of", subject=bench.manager)
    assert GUARD.take_faults() == [
        "The action user.unheard_of has no verb in config/trail_words.py."
    ]
