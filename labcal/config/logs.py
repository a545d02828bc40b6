"""The log: one JSON object a line, on standard error, with a request's id and with no secrets."""

import json
import logging
import os
import re
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

from labcal.compute.text import bad

request_id: ContextVar[str] = ContextVar("request_id", default="")

_HIDDEN = "••••"
_LEVELS = ("DEBUG", "INFO", "WARNING", "ERROR")
_LOGIN = re.compile(r"(?<=://)([^/\s:@]*:)([^/\s]+)(?=@)")
_SECRET_PLACES = (
    re.compile(r"(/(?:setup|verify)/)[^/\s<'\"]+"),
    re.compile(r"(\b(?:key|password|token)=)[^&\s'\"]+"),
    re.compile(r"(\blabcal_)[0-9a-f]{64}"),  # an API token
    # PostgreSQL quotes the row that it refuses, which may hold a password's hash.
    re.compile(r"(DETAIL: +).*"),
    _LOGIN,
)
_URLS = ("DATABASE_URL", "REDIS_URL", "LABCAL_SMTP_URL")
_SHORTEST_SECRET = 6  # a shorter one would be found in ordinary words, and so given away


def _known_secrets() -> list[str]:
    from django.conf import settings

    found = [settings.SECRET_KEY, os.environ.get("LABCAL_TIME_STAMP_LOGIN", "").partition(":")[2]]
    found += [v for name, v in os.environ.items() if name.endswith(("PASSWORD", "PASSPHRASE"))]
    for name in _URLS:
        if login := _LOGIN.search(os.environ.get(name, "")):
            found += [login[2], unquote(login[2])]
    return [secret for secret in found if len(secret) >= _SHORTEST_SECRET]


def without_secrets(text: str) -> str:
    for secret in _known_secrets():
        text = text.replace(secret, _HIDDEN)
    for place in _SECRET_PLACES:
        text = place.sub(rf"\1{_HIDDEN}", text)
    return text


class JsonFormatter(logging.Formatter):
    """A call adds keys of its own with `extra={"facts": {...}}`."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": without_secrets(record.getMessage()),
            # Django logs a response after it has left the middleware that set the id.
            "request_id": getattr(getattr(record, "request", None), "id", request_id.get()) or None,
            "pid": record.process,
            **getattr(record, "facts", {}),
        }
        if record.exc_info:
            line["exception"] = without_secrets(self.formatException(record.exc_info))
        return json.dumps(line, ensure_ascii=False, default=str)


def configuration(asked: str) -> dict[str, Any]:
    if (level := asked.strip().upper() or "WARNING") not in _LEVELS:
        raise bad(
            "LABCAL_LOG_LEVEL: “{text}” is not debug, info, warning or error.",
            "LABCAL_LOG_LEVEL：“{text}”应为 debug、info、warning 或 error。",
            text=asked,
        )
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": JsonFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        # The libraries' own detail stays off at any level, since it quotes data.
        "root": {"handlers": ["stderr"], "level": "ERROR" if level == "ERROR" else "WARNING"},
        "loggers": {
            "labcal": {"level": level},
            "django": {"handlers": [], "level": "WARNING"},
            "django.request": {"level": "ERROR"},
        },
    }
