from django.conf import settings
from django.utils.crypto import salted_hmac

from labcal.config.celery import app
from labcal.core.jobs import runs


def installation() -> str:
    """The same in two processes only if they share the secret key, the address and mail."""
    mark = f"{settings.PUBLIC_URL} {bool(settings.MAIL_SERVER)}"
    return salted_hmac("labcal.installation", mark, algorithm="sha256").hexdigest()[:16]


@app.task(name="labcal.report_in")  # type: ignore[untyped-decorator]
def report_in() -> None:
    """Shows that a task gets through the queue to a worker that reaches this database."""
    runs.note("worker", installation())
