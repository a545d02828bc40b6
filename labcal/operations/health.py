"""What the database can tell of the installation's health."""

from collections.abc import Iterator, Mapping
from datetime import timedelta

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from labcal.certificates import retries
from labcal.core.jobs.models import Run
from labcal.core.jobs.tasks import installation

_OVERDUE = timedelta(days=7)


def _silence() -> timedelta:
    return timedelta(seconds=3 * settings.JOB_SECONDS + 10)


def scheduler_runs() -> bool:
    return Run.objects.filter(
        name="scheduler", finished_at__gt=timezone.now() - _silence()
    ).exists()


def worker_differs() -> bool:
    recent = Run.objects.filter(name="worker", finished_at__gt=timezone.now() - _silence())
    return recent.exclude(detail=installation()).exists()


def is_overdue(run: Run) -> bool:
    return not run.succeeded_at or run.succeeded_at < timezone.now() - _OVERDUE


def alarms(runs: Mapping[str, Run]) -> Iterator[str]:
    """For the manager's home page, which must not wait for Redis."""
    failed = {name for name, run in runs.items() if run.failed}
    if "audit" in failed:
        yield _("The last audit found a fault.")
    if "backup" in failed:
        yield _("The last backup failed.")
    if retries.pending().exclude(failure_en="").exists():
        yield _("An approved certificate could not be made.")
    if not settings.REDIS_URL:
        return
    if not scheduler_runs():
        yield _("The scheduler is not running, so work that was lost is not taken up again.")
    elif "scheduler" in failed:
        yield _("Redis does not answer. Approved certificates wait until it does.")
    if worker_differs():
        yield _("A worker does not share the server's data folder and settings.")
