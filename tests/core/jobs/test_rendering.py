from datetime import timedelta

import pytest
import time_machine
from django.db import OperationalError

from labcal.certificates import approval, retries, tasks
from labcal.certificates import issue as issuing
from labcal.certificates.models import Rendering
from labcal.core.jobs import queue
from tests.conftest import ISSUED


class Killed(BaseException):
    pass


def raising(error):
    def render(snapshot, issue):
        raise error

    return render


@pytest.fixture
def approved(bench):
    return bench.record(*ISSUED[:3])


def state_after_a_sweep(record, **later):
    with time_machine.travel(timedelta(**later)):
        tasks.send_pending()
    record.refresh_from_db()
    return record.state


def test_an_approval_whose_task_was_lost_is_issued(approved, quick_pdf):
    assert state_after_a_sweep(approved) == "issued"
    assert not Rendering.objects.exists()


def test_nothing_is_sent_again_while_tasks_wait(approved, quick_pdf, monkeypatch):
    monkeypatch.setattr(queue, "length", lambda: 1)
    assert state_after_a_sweep(approved) == "approved"


def test_a_dead_workers_claim_holds_for_four_turns(approved, render_with):
    render_with(raising(Killed))
    with pytest.raises(Killed):
        retries.attempt(approved.certificate.pk)
    render_with(lambda snapshot, issue: b"%PDF")
    assert state_after_a_sweep(approved, seconds=100) == "approved"
    assert state_after_a_sweep(approved, seconds=121) == "issued"


def test_a_failure_is_tried_again_less_and_less_and_then_by_a_person(
    bench, approved, render_with, django_capture_on_commit_callbacks
):
    tries = []
    render_with(lambda snapshot, issue: tries.append(minute) or 1 / 0)
    for minute in (0, 0.5, 1.5, 6, 7, 38, 160, 530, 2000, 9000):
        state_after_a_sweep(approved, minutes=minute)
    assert tries == [0, 1.5, 7, 38, 160, 530, 2000]
    assert "could not be made" in bench.client("manager").get("/").text
    assert "ZeroDivisionError" in bench.client("manager").get("/jobs/").text
    render_with(lambda snapshot, issue: b"%PDF")
    with django_capture_on_commit_callbacks(execute=True):
        approval.retry_rendering(actor=bench.manager, record_id=approved.pk)
    approved.refresh_from_db()
    assert approved.state == "issued"
    assert "Every approval has its PDF" in bench.client("manager").get("/jobs/").text


def test_a_document_that_kills_its_worker_is_given_up(approved, render_with):
    render_with(raising(Killed))
    for hour in range(retries.MOST_ATTEMPTS):
        with pytest.raises(Killed):
            state_after_a_sweep(approved, hours=hour)
    state_after_a_sweep(approved, days=2)
    assert "worker stopped each time" in approved.certificate.failure.en


def test_a_fault_of_the_database_is_not_held_against_the_document(approved, quick_pdf, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(issuing, "_store", raising(OperationalError("database or disk is full")))
        for hour in range(retries.MOST_ATTEMPTS + 2):
            assert state_after_a_sweep(approved, hours=hour) == "approved"
    assert approved.certificate.failure is None
    assert state_after_a_sweep(approved, days=2) == "issued"


def test_the_records_page_learns_when_the_pdf_is_there(bench, approved, quick_pdf):
    client, address = (
        bench.client("signatory"),
        f"/certificates/{approved.certificate.pk}/progress/",
    )
    assert address in client.get(approved.get_absolute_url()).text
    assert client.get(address).json() == {"done": False}
    state_after_a_sweep(approved)
    assert client.get(address).json() == {"done": True}
