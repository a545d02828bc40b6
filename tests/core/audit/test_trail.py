import hashlib
import json
import re
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from labcal.core.audit import files, trail
from labcal.core.audit.models import ImmutableError, StoredFile, TrailEntry
from labcal.records.review.models import Snapshot
from tests.conftest import ISSUED, PASSWORD
from tests.core.audit.tampering import tamper

CELL = "reading:timing::reference:0"


def test_an_entry_says_who_when_before_and_after(bench):
    record = bench.record()
    bench.type(record, {CELL: "1200.30"})
    entry = TrailEntry.objects.order_by("sequence").last()
    assert entry.content["actor"] == {"id": bench.technician.pk, "name": str(bench.technician)}
    assert entry.content["changes"] == {CELL: ["1200.28", "1200.30"]}
    page = bench.client("reviewer").get(f"/calibrations/{record.pk}/history/").text
    assert "Timing, Stopwatch reading:</span> <del>1200.28</del> → 1200.30" in page
    assert "Flow standard:</span> Flow standard DEMO-Q1" in page


def test_the_chain_can_be_checked_from_its_description_alone(bench, quick_pdf):
    bench.record(*ISSUED)
    previous = "0" * 64
    for text, digest in TrailEntry.objects.order_by("sequence").values_list("text", "hash"):
        assert text == json.dumps(
            json.loads(text), sort_keys=True, separators=(",", ":"), ensure_ascii=False
        )
        assert (json.loads(text)["previous"], hashlib.sha256(text.encode()).hexdigest()) == (
            previous,
            digest,
        )
        previous = digest
    output = StringIO()
    call_command("audit", stdout=output)
    assert previous in output.getvalue()


@pytest.mark.parametrize(
    ("tampering", "message"),
    [
        (
            "UPDATE audit_trailentry SET text = text || ' ' WHERE sequence = 5",
            "entry 5 does not match",
        ),
        ("DELETE FROM audit_trailentry WHERE sequence = 5", "entry 5 is missing"),
        (
            "UPDATE audit_trailentry SET subject = 'x' WHERE sequence = 5",
            "columns of trail entry 5",
        ),
        ("UPDATE review_snapshot SET text = replace(text, '0.29', '0.28')", "Snapshot"),
        (
            "UPDATE audit_storedfile SET content = substr(content, 2)",
            "stored file",
        ),
    ],
)
def test_audit_finds_tampering(bench, quick_pdf, tampering, message):
    bench.record(*ISSUED)
    tamper(tampering)
    with pytest.raises(CommandError, match=message):
        call_command("audit")


def test_a_damaged_file_is_never_served(db):
    StoredFile(sha256="0" * 64, size=1, content=b"x").save()
    with pytest.raises(files.DamagedError):
        files.load("0" * 64)


@pytest.mark.parametrize("model", [TrailEntry, StoredFile, Snapshot])
def test_what_is_frozen_cannot_be_changed_through_the_models(bench, model):
    bench.record("submit")
    row, rows = model.objects.first(), model.objects.all()
    for change in (row.save, row.delete, rows.delete, rows.update):
        with pytest.raises(ImmutableError):
            change()


def test_a_change_and_its_entry_stand_or_fall_together(bench, monkeypatch):
    record, customer = bench.record(), bench.users["customer"].customer
    monkeypatch.setattr(TrailEntry, "save", lambda self: 1 / 0)
    customer.phone = "123"
    with pytest.raises(ZeroDivisionError):
        trail.save(actor=bench.manager, instance=customer)
    with pytest.raises(ZeroDivisionError):
        bench.type(record, {CELL: "1"})
    record.refresh_from_db()
    customer.refresh_from_db()
    assert (record.texts()[CELL], customer.phone) == ("1200.28", "")


def test_every_step_is_logged_the_tasks_too(bench, quick_pdf):
    record = bench.record("submit", "return", *ISSUED, "withdraw")
    logged = [
        (e.action, e.content["actor"]["name"].rpartition(" ")[2])
        for e in trail.entries_about(record)
    ]
    assert logged == [
        ("record.created", "(technician)"),
        ("record.entered", "(technician)"),
        ("record.submitted", "(technician)"),
        ("record.returned", "(reviewer)"),
        ("record.submitted", "(technician)"),
        ("record.checked", "(reviewer)"),
        ("record.approved", "(signatory)"),
        ("record.issued", "labcal"),
        ("record.withdrawn", "(signatory)"),
    ]


def test_reading_writes_nothing_of_the_labs(bench, client):
    record = bench.record()
    client.post("/accounts/login/", {"username": "technician", "password": PASSWORD})
    with CaptureQueriesContext(connection) as queries:
        assert client.get(record.get_absolute_url()).status_code == 200
    writes = (re.match(r'(?:INSERT INTO|UPDATE|DELETE FROM) "?(\w+)', q["sql"]) for q in queries)
    assert {write[1] for write in writes if write} <= {"django_session"}


def test_a_password_is_logged_as_set_but_never_shown(bench, monkeypatch):
    new = "another long password"
    monkeypatch.setattr(
        "labcal.operations.management.commands.changepassword.getpass", lambda prompt: new
    )
    call_command("changepassword", "manager", stdout=StringIO())
    bench.manager.refresh_from_db()
    entry = trail.entries_about(bench.manager).last()
    assert bench.manager.check_password(new)
    assert (entry.action, entry.content["actor"]["name"]) == (
        "user.password_set",
        "labcal changepassword",
    )
    assert not TrailEntry.objects.filter(text__contains="md5$").exists()
