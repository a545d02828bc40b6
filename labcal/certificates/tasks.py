import threading
from collections.abc import Sequence
from contextvars import copy_context

from django.db import connections

from labcal.certificates import retries
from labcal.config.celery import app
from labcal.core.jobs import queue

_BATCH = 200


@app.task(name="labcal.render_certificate", time_limit=300)  # type: ignore[untyped-decorator]
def render_certificate(certificate_id: int) -> None:
    retries.attempt(certificate_id)


def send_pending() -> None:
    """For the scheduler. While tasks wait, these may be among them, and more would only pile up."""
    if not queue.length():
        _send(list(retries.due().values_list("pk", flat=True)[:_BATCH]))


def _send(certificate_ids: Sequence[int]) -> None:
    for certificate_id in certificate_ids:
        if not queue.send(render_certificate, certificate_id):
            break


def send_apart(certificate_ids: Sequence[int]) -> None:
    """From a thread that does not hold up the process's end. What it leaves stays pending."""

    def work() -> None:
        try:
            _send(certificate_ids)
        finally:
            connections.close_all()

    threading.Thread(target=copy_context().run, args=[work], name="batch", daemon=True).start()
