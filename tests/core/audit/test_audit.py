import hashlib
import json
import os
import re
import threading
import tracemalloc
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from labcal.core.audit import files, trail
from labcal.core.audit.heads import Head, current_head
from labcal.core.audit.models import TrailEntry
from labcal.operations import auditing
from labcal.operations.auditing import audit
from labcal.records.calibrations import cells
from labcal.records.calibrations import services as calibrations
from labcal.records.calibrations.models import Calibration
from labcal.records.review import services as review
from tests.conftest import ISSUED, Bench
from tests.core.audit.tampering import drop_trigger, execute, tamper, triggers_lifted
from tests.registers.methods.drafting import started

CELL = "reading:timing::reference:0"


def command(*arguments):
    output = StringIO()
    call_command("audit", *arguments, stdout=output, stderr=StringIO())
    return output.getvalue()


def rewrite(sequence, change):
    """Alters an entry's text and renews every hash from there on, as a careful forger would."""
    old, new = "", ""
    with triggers_lifted():
        for entry in TrailEntry.objects.filter(pk__gte=sequence).order_by("pk"):
            text = change(entry.text) if entry.pk == sequence else entry.text.replace(old, new)
            old, new = entry.hash, hashlib.sha256(text.encode()).hexdigest()
            statement = "UPDATE audit_trailentry SET text = %s, hash = %s WHERE sequence = %s"
            execute(statement, [text, new, entry.pk])


def test_a_lab_that_has_done_everything_agrees(bench, quick_pdf):
    returned = bench.record("submit", "return")
    bench.type(returned, {CELL: "1200.30", cells.reason_key("timing:"): "Misread."})
    assert audit().fault is None
    bench.take(returned, "submit")
    original = bench.record(*ISSUED, entries={"head:remarks": f"See (SHA-256 {'a' * 64})"})
    amendment = calibrations.amend(actor=bench.technician, record_id=original.pk, reason="A slip.")
    bench.type(amendment, {"head:remarks": ""})
    review.attach(actor=bench.technician, record_id=amendment.pk, name="b" * 64, content=b"")
    for step in ISSUED:
        bench.take(amendment, step)
    bench.record(*ISSUED, "withdraw")
    review.cancel(actor=bench.manager, record_id=bench.record().pk, reason="Twice.")
    bench.average("submit", "return")
    assert audit() == auditing.Finding(None, current_head())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("number = 'X-1'", "“number” is “X-1”, but the trail has “"),
        ("customer_id = (SELECT max(id) FROM instruments_customer)", "“customer” is"),
        ("pdf_id = (SELECT min(source_id) FROM methods_method)", "“pdf” is"),
        ("pdf_id = NULL", "“pdf” is nothing"),
        ("dcc_id = pdf_id", "“dcc” is"),
        ("snapshot_id = (SELECT min(id) FROM review_snapshot)", "“snapshot” is"),
        ("issued_on = '2001-02-03'", "“issued_on” is “2001-02-03”"),
        ("hidden_reason = 'Gone'", "“hidden_reason” is “Gone”, but the trail has nothing"),
        ("signers = '{}'", "“signers” is"),
    ],
)
def test_a_certificates_row_must_be_what_the_trail_says(bench, quick_pdf, change, message):
    bench.record("submit", "return", *ISSUED)
    execute(f"UPDATE certificates_certificate SET {change}")
    assert re.match(f"Certificate .* does not match the trail: {message}", audit().fault)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("UPDATE review_record SET state = 'issued'", "“issued”, but the trail has “withdrawn”"),
        ("UPDATE review_record SET comment = 'No fault.'", "“comment” is “No fault.”"),
        ("UPDATE review_record SET checked_by_id = created_by_id", "“checked_by” is"),
        ("UPDATE review_record SET replaces_id = id", "“replaces” is"),
        ("UPDATE review_record SET kind = 'average'", "is not of the kind “average”"),
        ("UPDATE review_snapshot SET text = text || ' '", "Snapshot .* does not match its hash"),
        ("UPDATE review_snapshot SET text = '', sha256 = '{empty}'", "not one that the trail rec"),
        ("DELETE FROM certificates_certificate", r"certificate of trail entry \d+ .* is missing"),
        ("UPDATE review_signature SET name_en = 'X'", "Signature .* “name_en” is “X”"),
        ("DELETE FROM review_signature", r"signature of trail entry \d+ .* is missing"),
        ("UPDATE audit_storedfile SET size = 1", "stored file .* does not match its hash"),
        ("UPDATE audit_trailentry SET at = '2001-01-01 00:00:00' WHERE sequence = 7", "entry 7"),
        ("UPDATE audit_trailentry SET sequence = 0 WHERE sequence = 1", "entry 0 is stray"),
        ("UPDATE calibrations_calibration SET entries = '[1]'", "cells of record .* cannot be"),
    ],
)
def test_other_changes_behind_the_applications_back(bench, quick_pdf, statement, message):
    bench.record(*ISSUED, "withdraw")
    tamper(statement.format(empty=hashlib.sha256().hexdigest()))
    assert re.search(message, audit().fault)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ({"text": "1200.29"}, f"“{CELL}” is “1200.29”, but the trail has “1200.28”"),
        (None, f"“{CELL}” is nothing, but the trail has “1200.28”"),
        ({"by": 0}, "Who typed in record"),
    ],
)
def test_a_drafts_readings_must_be_those_that_were_typed(bench, cell, message):
    entries = bench.record().entries
    stored = entries.pop(CELL)
    Calibration.objects.update(entries=entries | ({CELL: stored | cell} if cell else {}))
    assert message in audit().fault


def test_the_snapshot_of_a_returned_version_is_missed(bench):
    first = bench.record("submit", "return", "submit").snapshots.order_by("pk").first().pk
    tamper("DELETE FROM review_signature WHERE snapshot_id = %s", [first])
    tamper("DELETE FROM review_snapshot WHERE id = %s", [first])
    assert re.match(f"Snapshot {first} .*, which the trail names, is missing", audit().fault)


def test_an_averages_fields_must_be_those_that_were_typed(bench):
    average = bench.average()
    type(average).objects.update(entries=average.entries | {"remarks": "Added."})
    assert "“remarks” is “Added.”" in audit().fault
    other = type(average.customer).objects.exclude(pk=average.customer_id).first()
    type(average).objects.update(entries=average.entries, customer=other)
    assert f"“customer” is “{other.pk}”" in audit().fault


def test_a_file_that_only_the_trail_still_names_is_missed(bench):
    draft = started(bench, "first text")
    first, draft.source_id = draft.source_id, files.store(b"second text")
    trail.save(actor=bench.manager, instance=draft)
    tamper("DELETE FROM audit_storedfile WHERE sha256 = %s", [first])
    naming = trail.entries_about(draft).first().sequence
    assert (
        audit().fault == f"The stored file {first}, which trail entry {naming} names, is missing."
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text[:-1],
        lambda text: "[]",
        lambda text: "[" * 100_000,
        lambda text: text.replace('"reason":""', '"reason":null'),
        lambda text: text.replace('"changes":{', '"changes":{"a":1,'),
        lambda text: text.replace('"at":"2', '"at":"x'),
    ],
)
def test_a_malformed_entry_is_named_though_its_hash_is_right(bench, change):
    rewrite(5, change)
    assert audit().fault == "The text of trail entry 5 is not in the form of an entry."
    assert "This entry cannot be read" in bench.client("manager").get("/trail/?after=0").text


def test_the_printed_head_can_be_given_back_while_the_trail_grows(bench):
    output = command()
    printed, last = output.split()[-2:], TrailEntry.objects.order_by("pk").last()
    assert printed == ["--head", f"{last.sequence}:{last.hash}"]
    bench.record()
    for head in (printed[1], re.search("ends at entry (.*)", output)[1].upper()):
        assert f"Up to entry {last.sequence}, it is the trail of" in command("--head", head)


def test_an_earlier_head_finds_a_trail_cut_short_even_once_it_has_grown_again(bench):
    def note(reason):
        trail.save(
            actor=bench.manager, instance=bench.manager, action="user.changed", reason=reason
        )

    note("To be lost.")
    head = current_head()
    tamper("DELETE FROM audit_trailentry WHERE sequence = %s", [head.sequence])
    assert audit().fault is None
    with pytest.raises(CommandError, match=f"cut short: it ends at entry {head.sequence - 1},"):
        command("--head", str(head))
    note("In its place.")
    assert "does not have the hash of the head given" in audit(earlier=[head]).fault


def test_an_earlier_head_finds_a_trail_rewritten_whole(bench):
    fourth, head = Head(4, TrailEntry.objects.get(pk=4).hash), current_head()
    rewrite(5, lambda text: text.replace('"reason":""', '"reason":"Forged."'))
    assert audit(earlier=[fourth]).fault is None
    assert audit(earlier=[fourth, head]).fault.startswith(f"Trail entry {head.sequence} does not")


@pytest.mark.parametrize(
    "head", ["", "5", "a" * 64, "5:abc", f"0:{'a' * 64}", f"{10**30}:{'a' * 64}"]
)
def test_a_mistyped_head_is_bad_input_and_no_finding(db, head):
    with pytest.raises(CommandError, match="is not a head of the trail") as refusal:
        command("--head", head)
    assert refusal.value.returncode == 2


def test_json_is_all_that_is_printed_whatever_the_finding(bench):
    head, output = current_head(), StringIO()
    whole = {"agrees": True, "fault": None, "head": str(head), "entries": head.sequence}
    assert json.loads(command("--json")) == whole
    tamper("DELETE FROM audit_trailentry WHERE sequence IN (5, 9)")
    with pytest.raises(CommandError) as failure:
        call_command("audit", "--json", stdout=output)
    broken = whole | {"agrees": False, "fault": "Trail entry 5 is missing."}
    assert (failure.value.returncode, json.loads(output.getvalue())) == (1, broken)


@pytest.mark.parametrize("how", ["dropped", "disabled", "emptied"])
def test_a_trigger_that_no_longer_guards_is_found_and_can_be_restored(bench, how):
    name, table = "audit_storedfile_no_update", "audit_storedfile"
    connection.check_constraints()
    if how == "dropped" or connection.vendor == "sqlite":
        drop_trigger(name, table)
        if how != "dropped":
            body = (
                "WHEN 0 BEGIN SELECT RAISE(ABORT, 'no')" if how == "disabled" else "BEGIN SELECT 1"
            )
            execute(f"CREATE TRIGGER {name} BEFORE UPDATE ON {table} {body}; END")
    elif how == "disabled":
        execute(f"ALTER TABLE {table} DISABLE TRIGGER {name}")
    else:
        execute(
            "CREATE OR REPLACE FUNCTION labcal_refuse_change() RETURNS trigger "
            "LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END'"
        )
    assert re.match(r"The trigger audit_\w+_no_update is missing, disabled or", audit().fault)
    assert "agree" in command("--restore-triggers")
    entry = TrailEntry.objects.order_by("pk").last()
    assert (entry.action, name in entry.content["reason"]) == ("lab.triggers_restored", True)
    command("--restore-triggers")
    assert current_head().sequence == entry.sequence


@pytest.mark.django_db(transaction=True)
def test_work_during_an_audit_neither_waits_nor_raises_an_alarm(monkeypatch):
    bench = Bench()
    record, replay = bench.record(), trail.entries_about
    head, texts = current_head(), []

    def type_a_reading():
        bench.type(record, {CELL: f"1200.{len(texts)}"})
        texts.append(record.texts()[CELL])
        connection.close()

    def between_a_row_and_its_entries(row):
        if isinstance(row, Calibration) and threading.current_thread() is threading.main_thread():
            typist = threading.Thread(target=type_a_reading)
            typist.start()
            typist.join()
        return replay(row)

    monkeypatch.setattr(trail, "entries_about", between_a_row_and_its_entries)
    assert audit() == auditing.Finding(None, head)
    assert (texts, current_head().sequence) == (["1200.0"], head.sequence + 1)


def test_a_large_file_is_never_held_whole(bench):
    digest = files.store(os.urandom(16 * 2**20))
    audit()
    tracemalloc.start()
    fault, peak = audit().fault, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (fault, peak < 4 * 2**20) == (None, True)
    tamper(
        "UPDATE audit_storedfile SET content = %s WHERE sha256 = %s",
        [files.load(digest)[:-4] + b"oops", digest],
    )
    assert audit().fault == f"The stored file {digest} does not match its hash."
