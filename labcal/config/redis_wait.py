"""Keeps a page from waiting for a Redis that has stopped answering."""

import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from django.conf import settings

_WAIT_SECONDS = 0.5
_PAUSE_SECONDS = 15
_Result = TypeVar("_Result")
_paused_until = 0.0


class SilenceError(OSError):
    """Redis has not answered in time. The command may still run."""


def briefly(ask: Callable[[], _Result]) -> _Result:
    """Asks on another thread, since a client's time-outs add up over its steps and retries.

    After a time-out, calls fail at once for a while, unless the late answer comes.
    """
    global _paused_until
    if not settings.REDIS_URL:
        return ask()
    if time.monotonic() < _paused_until:
        raise SilenceError("Redis did not answer a moment ago.")
    answer: Future[_Result] = Future()

    def run() -> None:
        try:
            answer.set_result(ask())
        except Exception as error:
            answer.set_exception(error)

    # A command that ends meanwhile waits for it, so a Redis that is only slow gets its task.
    thread = threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=False)
    thread.start()
    thread.join(_WAIT_SECONDS)
    if answer.done():
        return answer.result()
    _paused_until = time.monotonic() + _PAUSE_SECONDS
    answer.add_done_callback(_resume_if_answered)
    raise SilenceError("Redis does not answer.")


def _resume_if_answered(answer: Future[_Result]) -> None:
    global _paused_until
    if not answer.exception():
        _paused_until = 0.0
