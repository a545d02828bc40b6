"""Whatever becomes of a worker or of Redis, the database knows what is owed."""

import re
import signal

import psutil
import pytest

from labcal.config.background import QUEUE
from tests.services import until

pytestmark = pytest.mark.faults


def renderings(lab):
    """The messages in the queue that ask for a certificate."""
    with lab.redis.client() as redis:
        return [each for each in redis.lrange(QUEUE, 0, -1) if b"render_certificate" in each]


def test_a_worker_issues_a_certificate(institute):
    lab = institute.run("web")
    record = lab.approve()
    assert lab.state(record) == "approved" and renderings(lab)
    lab.start("worker")
    lab.assert_whole(record)


def test_a_worker_is_killed_while_rendering(production):
    lab = production
    with lab.once_while_sealing(lambda: lab.kill("worker")) as sealing:
        record = lab.approve()
        sealing()
        assert lab.state(record) == "approved"
    lab.start("worker")
    lab.assert_whole(record)


def test_a_workers_child_is_killed_while_rendering_as_when_memory_runs_out(production):
    lab, worker = production, psutil.Process(production.processes["worker"].pid)
    with lab.once_while_sealing(lambda: [child.kill() for child in worker.children()]) as sealing:
        record = lab.approve()
        sealing()
        lab.await_issue(record)
    lab.assert_whole(record)


def test_a_task_is_delivered_twice(institute):
    lab = institute.run("web", "scheduler")
    record = lab.approve()
    message = renderings(lab)[0]
    with lab.redis.client() as redis:
        redis.lpush(QUEUE, message)
        # Nothing can be stored meanwhile, so the claim runs out and both children make a PDF.
        lab.start("holder")
        lab.start("worker")
        until(lambda: lab.waiting_for_locks() == 2, "two PDFs of one approval")
        files = lab.value("SELECT count(*) FROM audit_storedfile")
        lab.kill("holder")
        lab.await_issue(record)
        pdf = lab.certificate(record, "pdf_id")
        redis.lpush(QUEUE, message)
        until(lambda: not renderings(lab), "the late copy to be taken")
    lab.assert_whole(record)
    assert lab.certificate(record, "pdf_id") == pdf
    assert lab.value("SELECT count(*) FROM audit_storedfile") == files + 2  # one PDF and its DCC


def test_redis_is_down_at_approval(production):
    lab = production
    lab.redis.kill()
    lab.users.pop("signatory", None)  # signing in asks Redis for the limit of rate
    record, draft = lab.approve(), lab.draft()
    assert draft.type().status == 200
    page = lab.user("signatory").get(f"/calibrations/{record.id}/")
    assert f"Approved as {lab.certificate(record, 'number')}." in page.text
    assert lab.state(record) == "approved"
    lab.redis.start()
    lab.assert_whole(record)


def test_redis_dies_while_a_worker_holds_a_task_that_it_has_not_begun(institute):
    lab = institute.run("web")
    record = lab.approve()
    message = renderings(lab)[0]
    with lab.redis.client() as redis:
        redis.delete(QUEUE)
        lab.start("worker")
        children = psutil.Process(lab.processes["worker"].pid).children()
        for child in children:
            child.suspend()
        redis.lpush(QUEUE, message)
        until(lambda: redis.hlen("unacked"), "the worker to take the task")
    lab.redis.kill()
    until(lambda: "Connection to broker lost" in lab.logs(), "the worker to notice")
    lab.redis.start()
    for child in children:
        child.resume()
    lab.start("scheduler")
    with lab.redis.client() as redis:
        worker = lab.processes["worker"]
        is_back = lambda: any(each["cmd"] == "brpop" for each in redis.client_list())  # noqa: E731
        until(lambda: worker.poll() is not None or is_back(), "the worker to return")
    assert worker.poll() is None
    lab.assert_whole(record)


def test_redis_is_frozen_at_approval(production):
    lab = production
    lab.redis.process.send_signal(signal.SIGSTOP)
    try:
        record = lab.approve()
        assert lab.state(record) == "approved"
        assert re.search(r"since Redis failed: Redis (does|did) not answer", lab.logs())
    finally:
        lab.redis.process.send_signal(signal.SIGCONT)
    lab.assert_whole(record)


def test_redis_loses_its_queue(institute):
    lab = institute.run("web")
    record = lab.approve()
    assert renderings(lab)
    lab.redis.kill()
    lab.redis.start()
    assert not renderings(lab)
    lab.start("worker", "scheduler")
    lab.assert_whole(record)


def test_the_mail_server_is_down_and_returns(lab):
    lab.stop_mail()
    record = lab.approve()
    lab.await_issue(record)
    failed = f"topic = '{lab.certificate(record, 'number')}' AND state = 'failed'"
    owed = f"SELECT 1 FROM mail_message WHERE {failed} AND due_at IS NOT NULL"
    until(lambda: lab.rows(owed), "the notice to fail")
    lab.start_mail()
    # Stands for the minute that passes before the next try.
    lab.rows(f"UPDATE mail_message SET due_at = created_at WHERE {failed} RETURNING 1")
    lab.assert_whole(record)
