"""The periodic jobs. `labcal scheduler` runs them, and so does an embedded `labcal serve`."""

from datetime import timedelta

from django.conf import settings
from django.core.management import call_command

from labcal.accounts.models import Lab
from labcal.backups import scheduled
from labcal.certificates import tasks as certificates
from labcal.due import reminders
from labcal.importing import uploads
from labcal.jobs import queue
from labcal.jobs.scheduling import JobError, Periodic
from labcal.jobs.tasks import report_in
from labcal.mail import sending
from labcal.operations import recomputing
from labcal.operations.auditing import audit
from labcal.tracing import assessing

DAY = timedelta(days=1)


def _audit() -> str:
    finding = audit()
    if finding.fault:
        raise JobError(finding.fault)
    return str(finding.head or "")


def _look_for_workers() -> None:
    if settings.REDIS_URL and not queue.length():
        queue.send(report_in)


def periodic_jobs() -> list[Periodic]:
    return [
        Periodic("backup", scheduled.run, DAY, lambda: Lab.objects.exists()),
        Periodic("scheduler", _look_for_workers),
        Periodic("certificates", certificates.send_owed),
        Periodic("findings", assessing.assess_pending),
        Periodic("reminders", reminders.send_due, DAY, lambda: bool(settings.MAIL_SERVER)),
        Periodic("mail", sending.send_owed),
        Periodic(recomputing.JOB, recomputing.take_turn),
        Periodic("audit", _audit, DAY),
        Periodic("sessions", lambda: call_command("clearsessions"), DAY),
        Periodic("uploads", uploads.forget_old, DAY),
    ]
