from datetime import timedelta

import time_machine

from labcal.core.jobs import runs
from labcal.core.jobs.models import Run
from labcal.core.jobs.scheduler import Periodic, run_if_due
from labcal.operations.schedule import periodic_jobs
from tests.conftest import Bench
from tests.core.audit.tampering import tamper

DAY = timedelta(days=1)


def hours_run(hours, work):
    ran = []
    for hour in hours:
        with time_machine.travel(timedelta(hours=hour)):
            run_if_due(Periodic("job", lambda hour=hour: ran.append(hour) or work(), DAY))
    return ran


def test_a_daily_job_runs_once_a_day_whenever_the_lab_is_on(db):
    assert hours_run([0, 0, 5, 23, 25, 26, 200], lambda: "done") == [0, 25, 200]
    assert Run.objects.get().detail == "done"


def test_a_failed_one_is_tried_again_sooner_and_keeps_its_last_success(db):
    hours_run([0], lambda: "done")
    success = Run.objects.get().succeeded_at
    assert hours_run([25, 26, 29], lambda: 1 / 0) == [25, 29]
    run = Run.objects.get()
    assert (run.failed, run.detail, run.succeeded_at) == (True, "division by zero", success)


def test_a_clock_that_was_far_ahead_does_not_stop_the_jobs(db):
    assert hours_run([90_000, 0, 1], lambda: "") == [90_000, 0]


def test_a_second_scheduler_leaves_a_running_job_alone(db):
    others = []
    hours_run([0], lambda: others.append(runs.claim("job", DAY)))
    assert others == [False]


def test_the_manager_sees_what_the_audit_found_and_can_ask_for_another(bench):
    (audit,) = (job for job in periodic_jobs() if job.name == "audit")
    client = bench.client("manager")
    assert "Never run" in client.get("/jobs/").text
    run_if_due(audit)
    assert "Succeeded" in client.get("/jobs/").text
    tamper("UPDATE audit_trailentry SET text = '{}' WHERE sequence = 3")
    run_if_due(audit)
    assert "found a fault" not in client.get("/").text
    client.post("/jobs/audit/run/")
    run_if_due(audit)
    assert "The last audit found a fault." in client.get("/").text
    assert "entry 3" in client.get("/jobs/").text
    assert "found a fault" not in bench.client("technician").get("/").text


def test_a_named_folder_gets_a_daily_backup(transactional_db, tmp_path, monkeypatch):
    monkeypatch.setenv("LABCAL_BACKUP_DIR", str(tmp_path))
    (backup,) = (job for job in periodic_jobs() if job.name == "backup")
    run_if_due(backup)
    assert not Run.objects.exists()  # the lab is not set up yet
    client = Bench().client("manager")
    run_if_due(backup)
    (made,) = tmp_path.iterdir()
    assert made.name in client.get("/jobs/").text
