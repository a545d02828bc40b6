"""Queues tasks. Pending jobs are stored in the database, and survive the loss of Redis."""

import logging
from typing import Any

from django.conf import settings

from labcal.config import redis_wait
from labcal.config.background import QUEUE
from labcal.config.celery import app

_log = logging.getLogger(__name__)


def send(task: Any, *arguments: int) -> bool:
    """With no Redis set, the task runs here and now. False: Redis did not take it in time."""
    try:
        redis_wait.briefly(lambda: task.delay(*arguments))
    except Exception as error:  # kombu's and Redis's own, which share no base
        _log.warning("%s waits for the scheduler, since Redis failed: %s", task.name, error)
        return False
    return True


def length() -> int:
    """How many tasks no worker has taken. Raises OSError if Redis does not answer."""
    if not settings.REDIS_URL:
        return 0
    import redis

    try:
        with redis.Redis.from_url(settings.REDIS_URL, **settings.CACHES["default"]["OPTIONS"]) as r:
            return int(r.llen(QUEUE))
    except redis.RedisError as error:
        raise OSError(str(error)) from error


def live_workers(seconds: float) -> list[str]:
    """Those that answer in this time, busy or not."""
    try:
        answers = app.control.ping(timeout=seconds)
    except Exception as error:  # as in send()
        raise OSError(str(error)) from error
    return sorted(worker for answer in answers for worker in answer)
