"""The manager's pages of background work, and `/healthz`."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.db import Error, connection
from django.db.models import Count
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.certificates import retries
from labcal.certificates.numbers import is_held
from labcal.core.access.guard import allow, public
from labcal.core.access.roles import Role
from labcal.core.jobs import queue
from labcal.core.jobs.models import Run
from labcal.core.mail.models import Delivery, Message
from labcal.files.validation import STORED, validated
from labcal.operations import health, recompute
from labcal.operations.schedule import periodic_jobs
from labcal.records.averages.models import Computation
from labcal.records.calibrations.models import Calibration
from labcal.records.review.kinds import record_kinds
from labcal.registers.methods.models import MethodVersion


@public
def healthz(request: HttpRequest) -> HttpResponse:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1 FROM accounts_lab LIMIT 1")
    except Error:
        return HttpResponse("The database does not answer.\n", "text/plain", status=503)
    return HttpResponse("ok\n", "text/plain")


_SHOWN, _SHOWN_DOUBTS = 50, 100
_PING_SECONDS = 0.5


def _queue() -> dict[str, Any] | None:
    try:
        return {"length": queue.length(), "workers": queue.live_workers(_PING_SECONDS)}
    except OSError:
        return None


def _daily() -> set[str]:
    return {job.name for job in periodic_jobs() if job.period}


@allow(Role.MANAGER)
def jobs(request: HttpRequest) -> HttpResponse:
    runs, pending = Run.objects.in_bulk(), retries.pending()
    unsent = Message.objects.filter(state__in=[Delivery.WAITING, Delivery.SENDING, Delivery.FAILED])
    mail = dict(unsent.order_by().values_list("state").annotate(Count("pk")))
    context = {
        "title": _("Jobs and backups"),
        "alarms": list(health.alarms(runs)),
        "is_held": is_held(),
        "uses_redis": bool(settings.REDIS_URL),
        "queue": _queue() if settings.REDIS_URL else None,
        "scheduler": runs.get("scheduler"),
        "scheduler_runs": health.scheduler_runs(),
        "pending": pending.select_related("record", "rendering").order_by("pk")[:_SHOWN],
        "pending_count": pending.count(),
        "mail_failed": mail.pop(Delivery.FAILED, 0),
        "mail_waiting": sum(mail.values()),
        "series": Computation.objects.filter(answer__isnull=True, average__state="draft").count(),
        "upkeep": [
            {
                "name": name,
                "label": label,
                "run": (run := runs.get(name, Run())),
                "is_overdue": health.is_overdue(run),
            }
            for name, label in (("backup", _("Backup")), ("audit", _("Audit")))
        ],
    }
    return render(request, "operations/jobs.html", context)


@allow(Role.MANAGER)
@require_POST
def run_now(request: HttpRequest, name: str) -> HttpResponse:
    if name not in _daily():
        raise Http404
    Run.objects.filter(name=name).update(due_at=None)
    messages.success(request, _("It begins at the scheduler's next turn. Look here again later."))
    return redirect("jobs")


@allow(Role.MANAGER)
def recomputed(request: HttpRequest) -> HttpResponse:
    progress = recompute.progress_so_far()
    doubts = recompute.doubts().select_related("certificate")
    doubted = Calibration.objects.filter(pk__in=doubts.values("certificate__record"))
    sources = set(doubted.values_list("source", flat=True))
    others = doubts.exclude(certificate__record__in=doubted)  # which follow no procedure's file
    procedures = []
    for version in MethodVersion.objects.select_related("method"):
        if version.pk in progress.versions or version.source_id in sources:
            own = doubts.filter(certificate__record__in=doubted.filter(source=version.source_id))
            procedures.append(
                {
                    "version": version,
                    "report": validated(version.text, STORED),
                    "doubts": own[:_SHOWN_DOUBTS],
                }
            )
    context = {
        "title": _("Results that this version computes differently"),
        "procedures": procedures,
        "others": [
            (kind.title, found)
            for name, kind in record_kinds().items()
            if (found := others.filter(certificate__record__kind=name)[:_SHOWN_DOUBTS])
        ],
        "waiting": recompute.waiting(progress.last_certificate).count(),
    }
    return render(request, "operations/recomputed.html", context)
