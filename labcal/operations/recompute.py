"""After an upgrade, finds the procedures and certificates that would now give another number.

The job goes through the certificates a second at a time. Its note holds its place, and losing
that only makes it begin again.
"""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import islice

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from labcal import __version__
from labcal.certificates.doubts import open_doubts, put_under_review
from labcal.certificates.models import Certificate, Doubt
from labcal.compute.text import Text
from labcal.core.access.guard import allow
from labcal.core.access.roles import Program, Role
from labcal.core.audit.files import DamagedError
from labcal.core.jobs.models import Run
from labcal.files.validation import STORED, validated
from labcal.records.averages.blockers import wrong_figures
from labcal.records.averages.models import KIND as AVERAGE
from labcal.records.calibrations.models import KIND as CALIBRATION
from labcal.records.calibrations.recompute import other_results
from labcal.records.review.models import State
from labcal.registers.methods.models import MethodVersion, Origin

JOB = "recomputing"
_TURN_SECONDS = 1
_MOST_CAUSES, _SHOWN = 5, 100
_ACTOR = Program("labcal")
_AGAIN = Text("Found after an upgrade.", "升级后重新计算发现：")
_DIFFERENCES = {CALIBRATION: other_results, AVERAGE: wrong_figures}


@dataclass(slots=True)
class Progress:
    software: str
    # The ids of the lab's own versions whose worked examples no longer come out.
    versions: list[int] = field(default_factory=list)
    last_certificate: int = 0


def _progress() -> Progress | None:
    run = Run.objects.filter(name=JOB, failed=False).first()
    progress = Progress(**json.loads(run.detail)) if run else None
    return progress if progress and progress.software == __version__ else None


def _waiting(after: int) -> QuerySet[Certificate]:
    in_force = {"record__state": State.ISSUED, "void_reason": ""}
    return Certificate.objects.filter(pk__gt=after, **in_force).order_by("pk")


def _doubts() -> QuerySet[Doubt]:
    return open_doubts().filter(cause_en__startswith=_AGAIN.en)


def _disagreeing() -> list[int]:
    own = MethodVersion.objects.filter(origin=Origin.LAB)
    return [each.pk for each in own if validated(each.text, STORED).disagreements]


def take_turn() -> str:
    progress = _progress() or Progress(__version__, _disagreeing())
    end = time.monotonic() + _TURN_SECONDS
    while certificate := _waiting(progress.last_certificate).first():
        with suppress(DamagedError):  # the audit reports it
            record = certificate.record
            found = _DIFFERENCES[record.kind](record, certificate.snapshot.content)
            if causes := list(islice(found, _MOST_CAUSES)):
                cause = Text(" ", "").join([_AGAIN, *causes])
                put_under_review(actor=_ACTOR, certificate=certificate, cause=cause)
        progress.last_certificate = certificate.pk
        if time.monotonic() > end:
            break
    return json.dumps(asdict(progress))


def needs_attention() -> bool:
    """While such a procedure is in use, or such a certificate is neither amended nor cleared."""
    progress = _progress()
    versions = MethodVersion.objects.filter(pk__in=progress.versions if progress else [])
    in_use = any(each.source_id == each.method.source_id for each in versions)
    return in_use or _doubts().exists()


@allow(Role.MANAGER)
def page(request: HttpRequest) -> HttpResponse:
    progress = _progress() or Progress(__version__, _disagreeing())
    doubts = _doubts().select_related("certificate")
    sources = set(doubts.values_list("certificate__record__calibration__source", flat=True))
    procedures = []
    for version in MethodVersion.objects.select_related("method"):
        if version.pk in progress.versions or version.source_id in sources:
            own = doubts.filter(certificate__record__calibration__source=version.source_id)
            procedures.append(
                {
                    "version": version,
                    "report": validated(version.text, STORED),
                    "doubts": own[:_SHOWN],
                }
            )
    context = {
        "title": _("Results that this version computes differently"),
        "procedures": procedures,
        "averages": doubts.filter(certificate__record__kind=AVERAGE)[:_SHOWN],
        "waiting": _waiting(progress.last_certificate).count(),
    }
    return render(request, "operations/recomputed.html", context)
