"""The settings of Celery, the cache and the periodic jobs. docs/operating.md gives the reasons."""

import os
from typing import Any
from urllib.parse import urlsplit

from labcal.compute.text import bad

QUEUE = "labcal"
_REDIS_SECONDS = 2


def redis_url(text: str) -> str:
    """No message quotes the address, since it may hold a password."""
    if not (url := text.strip()):
        return ""
    try:
        parts = urlsplit(url)
        number = parts.path.strip("/") or "0"
        known = parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0
    except ValueError:
        known = False
    if not (known and number.isdecimal()):
        raise bad(
            "REDIS_URL cannot be read. Write it as redis://:password@host:6379/0, or with "
            "rediss:// for TLS. In a password, write / ? # % as %2F %3F %23 %25.",
            "无法识别 REDIS_URL。请写成 redis://:密码@主机:6379/0，使用 TLS 时写 rediss://。"
            "密码中的 / ? # % 应写作 %2F %3F %23 %25。",
        )
    return url


def job_seconds(text: str) -> float:
    try:
        if 0.1 <= (seconds := float(text.strip() or 30)) <= 3600:
            return seconds
    except ValueError:
        pass
    raise bad(
        "LABCAL_JOB_SECONDS: “{text}” is not a number from 0.1 to 3600.",
        "LABCAL_JOB_SECONDS：“{text}”不是 0.1 至 3600 之间的数。",
        text=text,
    )


REDIS_URL = redis_url(os.environ.get("REDIS_URL", ""))
JOB_SECONDS = job_seconds(os.environ.get("LABCAL_JOB_SECONDS", ""))
_TIME_OUTS = {"socket_connect_timeout": _REDIS_SECONDS, "socket_timeout": _REDIS_SECONDS}

CACHES: dict[str, Any] = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
if REDIS_URL:
    CACHES["default"] = {
        "BACKEND": "django.core.cache.backends.redis.RedisCache",
        "LOCATION": REDIS_URL,
        "KEY_PREFIX": "labcal",
        "OPTIONS": _TIME_OUTS,
    }

CELERY_BROKER_URL = REDIS_URL or "memory://localhost/"
# Left alone, kombu does not check the certificate of a rediss:// server.
CELERY_BROKER_USE_SSL = {"ssl_cert_reqs": "required"} if REDIS_URL.startswith("rediss:") else None
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = QUEUE
# Pending jobs are stored in the database. So a task is acknowledged when it starts, and nothing
# waits for Redis's visibility time-out: the scheduler sends again whatever is still pending.
CELERY_TASK_ACKS_LATE = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
# A page waits for one new connection at most, while a worker tries for ever.
CELERY_TASK_PUBLISH_RETRY_POLICY = {"max_retries": 1, "interval_start": 0, "interval_step": 0}
CELERY_BROKER_TRANSPORT_OPTIONS = {
    "socket_connect_timeout": _REDIS_SECONDS,
    "socket_timeout": 5 * _REDIS_SECONDS,  # above the time for which a worker blocks on the queue
    "socket_keepalive": True,
    "max_retries": 0,
}
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CHANNEL_ERROR_RETRY = True
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 370_000  # KiB; the process is replaced after its task
CELERY_TASK_TIME_LIMIT = 1000  # above the longest that reading a series may take
CELERY_WORKER_REDIRECT_STDOUTS = False
