"""Takes work off the request's thread.

A task that runs in process would make the signatory wait for the mail server, and one that is
queued, for the broker. If the process dies, the message is still pending in the outbox.
"""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

from django.db import connections, transaction

_thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="mail")
_log = logging.getLogger(__name__)


def _run(work: Callable[[], object]) -> None:
    try:
        work()
    except Exception:
        _log.exception("Work on the outbox failed")
    finally:
        connections.close_all()


def _submit(work: Callable[[], object]) -> None:
    try:
        _thread.submit(copy_context().run, _run, work)  # with the request's id
    except RuntimeError:  # the process is ending
        _log.warning("Mail was left in the outbox")


def after_commit(work: Callable[[], object]) -> None:
    transaction.on_commit(lambda: _submit(work), robust=True)
