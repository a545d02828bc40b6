import os
import tracemalloc

import pytest
from django.db import connection

from labcal.core.accounts.models import Lab
from labcal.core.audit import files, trail
from labcal.core.sealing.services import seal_in_use
from labcal.operations.backups import container, keys, passphrases
from labcal.registers.instruments.models import Customer
from tests.conftest import PASSWORD, Bench
from tests.core.audit.tampering import tamper
from tests.operations.backups.support import PASSPHRASE, everything, lose_the_lab, run


def download(bench, **fields):
    typed = {"passphrase": f" {PASSPHRASE}", "again": PASSPHRASE, "password": PASSWORD}
    return bench.client("manager").post("/backups/download/", typed | fields)


def is_warned(bench):
    return "backup-warning" in bench.client("manager").get("/").text


@pytest.mark.django_db(transaction=True)
@pytest.mark.slow
def test_it_is_encrypted_and_brings_back_the_lab_and_its_seal(settings, tmp_path, monkeypatch):
    bench, _seal, path = Bench(), seal_in_use(), tmp_path / "downloaded"
    files.store(os.urandom(3 * container.PIECE))
    assert is_warned(bench)
    answer = download(bench)
    path.write_bytes(answer.getvalue())
    assert answer["Content-Disposition"].endswith('Z.backup"') and not is_warned(bench)
    entry = trail.entries_about(Lab.current()).last()
    assert (entry.action, entry.actor_id) == ("lab.backup_downloaded", bench.manager.pk)
    before, private = everything(), keys.collect()
    with path.open("rb") as file:
        assert container.is_encrypted(file)

    lose_the_lab(settings, tmp_path / "new")
    monkeypatch.setenv(passphrases.VARIABLE, PASSPHRASE)
    assert "passes the audit" in run("restore", path)
    after = everything()
    assert after["audit_trailentry"].pop()[3] == "lab.restored"
    assert (after, keys.collect(), keys.lacks_seal_key()) == (before, private, False)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"password": "wrong"}, "not your password"),
        ({"passphrase": "short", "again": "short"}, "at least 12"),
        ({"again": "something else"}, "passphrases differ"),
    ],
)
def test_a_refusal_says_why_and_sends_nothing(bench, fields, cause):
    assert cause in download(bench, **fields).text
    assert trail.entries_about(Lab.current()).last().action != "lab.backup_downloaded"


def test_it_is_never_held_whole(bench):
    files.store(os.urandom(32 * container.PIECE))
    pieces = iter(download(bench).streaming_content)
    size = len(next(pieces))
    tracemalloc.start()
    size += sum(map(len, pieces))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size > 32 * container.PIECE and peak < 12 * container.PIECE


@pytest.mark.django_db(transaction=True)
def test_one_that_is_broken_off_is_no_copy_and_frees_the_connection():
    bench = Bench()
    files.store(os.urandom(4 * container.PIECE))
    answer = download(bench)
    next(iter(answer.streaming_content))
    answer.close()
    assert not connection.in_atomic_block
    trail.save(actor=bench.manager, instance=Customer(name="Next"))
    assert is_warned(bench)


def test_one_of_a_damaged_lab_leaves_the_warning(bench):
    digest = files.store(b"right")
    tamper("UPDATE audit_storedfile SET content = %s WHERE sha256 = %s", [b"wrong", digest])
    assert download(bench).getvalue() and is_warned(bench)
