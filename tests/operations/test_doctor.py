import json
import shutil
from datetime import timedelta
from types import SimpleNamespace

import pytest
import time_machine

from labcal.core.jobs import queue, runs
from labcal.core.jobs.tasks import report_in
from labcal.core.sealing import keyring
from labcal.core.sealing.services import seal_in_use
from labcal.operations.doctor import examine
from tests.services import free_port
from tests.support import environment, labcal

pytestmark = pytest.mark.slow


def findings(folder, *arguments, **more):
    done = labcal("doctor", "--json", *arguments, env=environment(folder, **more))
    assert "hunter2" not in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    checks = json.loads(done.stdout)["checks"]
    return done.returncode, {row["check"]: (row["level"], row["message"]) for row in checks}


def test_a_new_installation_is_healthy_and_gets_no_database(tmp_path):
    status, found = findings(tmp_path)
    assert status == 0
    assert [found[name][0] for name in ("libraries", "fonts", "database")] == [
        "ok",
        "ok",
        "skipped",
    ]
    assert not list(tmp_path.glob("*.sqlite3"))


def test_what_is_lacking_is_named_with_its_mend(tmp_path):
    (tmp_path / "labcal.sqlite3").touch()
    status, found = findings(
        tmp_path,
        LABCAL_EXTRA_FONTS=str(tmp_path / "absent.ttf"),
        REDIS_URL=f"redis://:hunter2@127.0.0.1:{free_port()}/0",
        LABCAL_SMTP_URL=f"smtp://lab%40example.org:hunter2@127.0.0.1:{free_port()}",
    )
    failed = {name: said for name, (level, said) in found.items() if level == "failed"}
    assert (status, failed.keys()) == (1, {"fonts", "migrations", "redis", "worker", "mail"})
    assert "labcal migrate" in failed["migrations"]
    assert "LABCAL_EXTRA_FONTS" in failed["fonts"]
    url = f"postgres://lab:hunter2@127.0.0.1:{free_port()}/lab"
    status, found = findings(tmp_path, "--only", "database", "--only", "key", DATABASE_URL=url)
    assert (status, found["database"][0], found["key"][0]) == (1, "failed", "skipped")


def test_the_key_is_watched(bench):
    seal = seal_in_use()
    for before, level in ((31, "ok"), (29, "warning"), (-1, "failed")):
        with time_machine.travel(seal.valid_until - timedelta(days=before)):
            assert examine("key").level == level
    keyring.forget(seal.fingerprint)
    assert "missing from the data folder" in examine("key").message


@pytest.mark.parametrize(("free", "level"), [(3e9, "ok"), (1e9, "warning"), (1e8, "failed")])
def test_the_disk(monkeypatch, free, level):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=int(free)))
    assert examine("disk").level == level


def test_a_worker_with_another_secret_key_is_found(bench, settings, monkeypatch):
    settings.REDIS_URL = "set"
    monkeypatch.setattr(queue, "live_workers", lambda seconds: ["one"])
    report_in()
    assert examine("worker") == ("ok", "one")
    settings.SECRET_KEY = "another"
    assert "another secret key" in examine("worker").message
    assert "does not share" in bench.client("manager").get("/").text


def test_backups_grow_old(db):
    assert "There has been none" in examine("backup").message
    runs.note("backup")
    assert examine("backup").level == "ok"
    with time_machine.travel(timedelta(days=8)):
        assert examine("backup").level == "warning"
    runs.note("backup", "No room.", failed=True)
    assert examine("backup") == ("failed", "The last one failed: No room.")


@pytest.mark.parametrize(
    "polars",
    ["import os; os._exit(132)", "import warnings; warnings.warn('No AVX2', RuntimeWarning)"],
    ids=["ends the process", "warns"],
)
def test_a_polars_that_does_not_suit_the_processor_is_named(polars, tmp_path, monkeypatch):
    (tmp_path / "polars.py").write_text(polars)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    level, said = examine("libraries")
    assert (level, "polars[rtcompat]" in said) == ("failed", True)
