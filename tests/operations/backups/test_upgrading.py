import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from labcal.certificates.models import Certificate
from labcal.compute.text import InputError
from labcal.operations.auditing import audit
from labcal.operations.backups import schema, upgrade
from labcal.operations.management.database import require_migrated
from labcal.operations.server import serve
from labcal.registers.instruments.models import Customer
from tests.conftest import Bench
from tests.operations.backups.support import run


@pytest.mark.django_db(transaction=True)
def test_an_embedded_lab_is_copied_before_it_is_migrated_and_only_then():
    if connection.vendor != "sqlite":
        pytest.skip("Only an embedded lab is copied.")
    folder = Path(connection.settings_dict["NAME"]).parent / upgrade.FOLDER
    run("migrate", "sessions", "zero")
    shutil.rmtree(folder)
    Customer.objects.create(name="Still in the write-ahead log")
    before = schema.applied()
    run("migrate", "--plan")
    folder.write_text("in the way")
    with pytest.raises(InputError, match=r"cannot be copied.*Nothing was migrated"):
        serve.serve(host="127.0.0.1", port=0)
    assert schema.applied() == before
    folder.unlink()

    said = run("migrate")
    assert "copied" not in run("migrate")
    (copy,) = folder.iterdir()
    assert f"copied to {copy}" in said and copy.stat().st_mode & 0o777 == 0o600
    with closing(sqlite3.connect(copy)) as old:
        assert sorted(old.execute("SELECT app, name FROM django_migrations")) == before
        assert old.execute("SELECT count(*) FROM instruments_customer").fetchone() == (1,)
    assert len(schema.applied()) == len(before) + 1


@pytest.mark.django_db(transaction=True)
def test_going_back_to_the_copy_repeats_no_number(quick_pdf):
    if connection.vendor != "sqlite":
        pytest.skip("Only an embedded lab is copied.")
    bench = Bench()
    first, second = bench.record("submit", "check"), bench.record("submit", "check")
    copy = upgrade.copy_database()
    bench.review(first, "approve")  # the upgraded lab does not wait
    sent = Certificate.objects.get().number

    with closing(sqlite3.connect(copy)) as old:
        old.backup(connection.connection)
    assert (Certificate.objects.count(), audit().fault) == (0, None)
    with pytest.raises(ValidationError, match="confirms the last certificate number"):
        bench.review(second, "approve")
    assert bench.client("manager").get("/restored/").context["form"]
    run("confirm_numbers", sent)
    bench.review(second, "approve")
    assert Certificate.objects.get().serial == 2


def test_data_from_a_newer_labcal_is_refused(db):
    MigrationRecorder(connection).record_applied("certificates", "9999_later")
    for step in (lambda: run("migrate"), require_migrated):
        with pytest.raises(InputError, match=r"newer labcal \(migration certificates.9999_later"):
            step()
