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

from labcal import __version__
from labcal.certificates.doubts import open_doubts, put_under_review
from labcal.certificates.models import Certificate, Doubt
from labcal.compute.text import Text
from labcal.core.access.roles import Program
from labcal.core.audit.files import DamagedError
from labcal.core.jobs.models import Run
from labcal.files.validation import STORED, validated
from labcal.records.review.models import State
from labcal.registers.methods.models import MethodVersion, Origin

JOB = "recomputing"
_TURN_SECONDS = 1
_MOST_CAUSES = 5
_ACTOR = Program("labcal")
_AGAIN = Text("Found after an upgrade.", "升级后重新计算发现：")


@dataclass(slots=True)
class Progress:
    software: str
    # The ids of the lab's own versions whose worked examples no longer come out.
    versions: list[int] = field(default_factory=list)
    last_certificate: int = 0


def _progress(run: Run | None) -> Progress | None:
    progress = Progress(**json.loads(run.detail)) if run and not run.failed else None
    return progress if progress and progress.software == __version__ else None


def waiting(after: int) -> QuerySet[Certificate]:
    in_force = {"record__state": State.ISSUED, "void_reason": ""}
    return Certificate.objects.filter(pk__gt=after, **in_force).order_by("pk")


def doubts() -> QuerySet[Doubt]:
    return open_doubts().filter(cause_en__startswith=_AGAIN.en)


def _disagreeing() -> list[int]:
    own = MethodVersion.objects.filter(origin=Origin.LAB)
    return [each.pk for each in own if validated(each.text, STORED).disagreements]


def progress_so_far() -> Progress:
    return _progress(Run.objects.filter(name=JOB).first()) or Progress(__version__, _disagreeing())


def take_turn() -> str:
    progress = progress_so_far()
    end = time.monotonic() + _TURN_SECONDS
    while certificate := waiting(progress.last_certificate).first():
        with suppress(DamagedError):  # the audit reports it
            record = certificate.record
            found = record.record_kind.recompute(record, certificate.snapshot.data)
            if causes := list(islice(found, _MOST_CAUSES)):
                cause = Text(" ", "").join([_AGAIN, *causes])
                put_under_review(actor=_ACTOR, certificate=certificate, cause=cause)
        progress.last_certificate = certificate.pk
        if time.monotonic() > end:
            break
    return json.dumps(asdict(progress))


def needs_attention(run: Run | None) -> bool:
    """While such a procedure is in use, or such a certificate is neither amended nor cleared."""
    progress = _progress(run)
    versions = MethodVersion.objects.filter(pk__in=progress.versions if progress else [])
    in_use = any(each.source_id == each.method.source_id for each in versions)
    return in_use or doubts().exists()
