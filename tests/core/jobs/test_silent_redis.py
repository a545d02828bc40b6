"""A Redis that takes connections and never answers, as a frozen one does."""

import threading
from types import SimpleNamespace

import pytest
from django.core.cache.backends.locmem import LocMemCache

from labcal.config import redis_wait
from labcal.config.logs import request_id
from labcal.core.jobs import queue
from labcal.core.pages import rates
from tests.services import until


@pytest.fixture
def redis(settings, monkeypatch):
    """Its `ask` answers once `thaw` is set."""
    settings.REDIS_URL = "redis://127.0.0.1/0"  # no client is made
    monkeypatch.setattr(redis_wait, "_paused_until", 0.0)
    monkeypatch.setattr(redis_wait, "_PAUSE_SECONDS", 600)
    frozen = SimpleNamespace(thaw=threading.Event(), asked=[])

    def ask(*arguments):
        frozen.asked.append((*arguments, request_id.get()))
        frozen.thaw.wait(600)

    frozen.ask, frozen.task = ask, SimpleNamespace(name="render", delay=ask)
    yield frozen
    frozen.thaw.set()


def test_only_the_first_page_asks_and_it_does_not_wait_for_the_answer(redis, monkeypatch):
    monkeypatch.setattr(LocMemCache, "get_or_set", redis.ask)
    assert rates.count_use("api:1", per_minute=1) == 0
    assert rates.count_use("api:1", per_minute=1) == 0
    assert not queue.send(redis.task, 7)
    until(lambda: redis.asked, "the one question")
    assert len(redis.asked) == 1


def test_a_late_answer_ends_the_pause(redis):
    token = request_id.set("its request")
    assert not queue.send(redis.task, 7)
    request_id.reset(token)
    redis.thaw.set()
    until(lambda: queue.send(redis.task, 8), "Redis to be asked again")
    assert redis.asked[0] == (7, "its request")


def test_it_is_asked_again_after_the_pause(redis, monkeypatch):
    monkeypatch.setattr(redis_wait, "_PAUSE_SECONDS", 0)
    assert [queue.send(redis.task, 7), queue.send(redis.task, 8)] == [False, False]
    until(lambda: len(redis.asked) == 2, "both questions")
