"""The backup that a lab gets with no setting, and the warning until a copy is elsewhere."""

import os
import shutil
from datetime import timedelta
from types import SimpleNamespace

import pytest
import time_machine
from django.utils import timezone

from labcal.compute.text import InputError
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.core.jobs.scheduler import run_if_due
from labcal.core.sealing.services import seal_in_use
from labcal.operations.backups import copies, key_passphrase, keys, passphrases, scheduled
from labcal.operations.schedule import periodic_jobs
from tests.conftest import PASSWORD, Bench
from tests.operations.backups.support import PASSPHRASE, everything, lose_the_lab, run

NO_COPY, NO_PASSPHRASE = "is kept elsewhere", "is not written down"


def daily_backup():
    run_if_due(next(job for job in periodic_jobs() if job.name == "backup"))
    return max(scheduled.folder().glob("*.backup"))


def home(bench, who="manager"):
    return bench.client(who).get("/").text


def show_passphrase(bench, password=PASSWORD):
    return bench.client("manager").post("/backups/key-passphrase/", {"password": password})


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("left", ["the data folder", "a copy and a note"])
@pytest.mark.slow
def test_it_brings_back_the_lab_and_its_seal(settings, tmp_path, shelf, left):
    bench, _seal = Bench(), seal_in_use()
    noted = show_passphrase(bench).context["key_passphrase"]
    backup, options = daily_backup(), []
    before, private = everything(), keys.collect()
    assert backup.parent == settings.DATA_DIR / "backups"
    assert backup.parent.stat().st_mode & 0o777 == 0o700
    if left == "a copy and a note":
        backup, options = shutil.copy(backup, shelf), ["--passphrase-file", shelf / "note"]
        shutil.rmtree(settings.DATA_DIR)
    lose_the_lab(settings, tmp_path / "new")
    if options:
        (shelf / "note").write_text("0000" + noted)
        with pytest.raises(InputError, match="not this backup's key passphrase"):
            run("restore", backup, *options)
        (shelf / "note").write_text(noted.upper().replace("-", " "))

    assert "The private keys are back" in run("restore", backup, *options)
    after = everything()
    assert after["audit_trailentry"].pop()[3] == "lab.restored"
    assert (after, keys.collect(), keys.lacks_seal_key()) == (before, private, False)
    assert NO_COPY in home(bench)


def test_the_key_passphrase_is_asked_for_until_it_fits(monkeypatch):
    locked = key_passphrase.locked({"secret-key": b"secret"}, key_passphrase.own())
    typed = iter(["a guess", key_passphrase.own(), ""])
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr("getpass.getpass", lambda prompt: next(typed))
    opened = [key_passphrase.unlocked(locked, passphrases.asked_for_keys()) for _twice in range(2)]
    assert opened == [{"secret-key": b"secret"}, {}]


def test_the_key_passphrase_takes_the_password_and_is_logged(bench):
    assert key_passphrase.own() not in show_passphrase(bench, "wrong").text
    assert key_passphrase.own() in show_passphrase(bench).text
    shown = trail.entries_about(Lab.current()).filter(action="lab.key_passphrase_shown").get()
    assert shown.actor_id == bench.manager.pk


def test_a_backup_on_the_labs_own_disk_leaves_the_warning(bench, shelf, monkeypatch):
    monkeypatch.setenv(passphrases.VARIABLE, PASSPHRASE)
    monkeypatch.setenv(scheduled.FOLDER, str(shelf))
    daily_backup()
    assert NO_COPY in home(bench) and NO_COPY not in home(bench, "technician")


@pytest.mark.parametrize("how", ["daily", "command", "by hand"])
def test_a_copy_elsewhere_ends_it_for_a_week_once_its_keys_can_be_opened(
    bench, shelf, monkeypatch, how
):
    if how == "by hand":
        refused = bench.client("manager").post("/backups/copied/", follow=True)
        assert "no backup to copy" in refused.text and NO_COPY in refused.text
        daily_backup()
        bench.client("manager").post("/backups/copied/")
    else:
        monkeypatch.setattr(copies, "is_on_the_labs_disk", lambda path: False)
        daily_backup() if how == "daily" else run("backup", shelf / "a")
    assert NO_PASSPHRASE in home(bench)
    show_passphrase(bench)
    assert "backup-warning" not in home(bench)
    with time_machine.travel(timezone.now() + timedelta(days=8)):
        assert NO_COPY in home(bench)


def test_backups_leave_room_for_the_lab(bench, monkeypatch):
    """Each earlier backup takes 100 MB of the disk, and the lab needs 200 MB."""
    folder, size = scheduled.folder(), 100 * 10**6
    folder.mkdir()
    old = [folder / f"labcal-2020010{day}T000000Z.backup" for day in (1, 2, 3)]
    for path in old:
        path.touch()
        os.truncate(path, size)

    def disk_of(megabytes, growth=0):
        def usage(path):
            taken = sum(size if each in old else growth for each in folder.iterdir())
            return SimpleNamespace(free=megabytes * 10**6 - taken)

        monkeypatch.setattr(shutil, "disk_usage", usage)

    disk_of(590)
    with pytest.raises(InputError, match="would fill the lab's own disk"):
        scheduled.run()
    assert sorted(folder.iterdir()) == old
    disk_of(610, growth=2 * size)
    scheduled.run()
    assert sorted(folder.iterdir())[:-1] == old[1:]
