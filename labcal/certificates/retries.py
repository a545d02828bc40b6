"""Makes sure that every approval gets its PDF, even if a task is lost or a worker is killed.

An approval with no PDF is pending. A claim only saves work: `issue.issue` is safe to run twice at
once.
"""

from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.db import Error
from django.db.models import Q, QuerySet
from django.utils import timezone

from labcal.certificates import issue
from labcal.certificates.models import PENDING, Certificate, Rendering
from labcal.certificates.numbers import is_held
from labcal.compute.text import Text

# After each failure. When they run out, a signatory must try again or void the approval.
PAUSES = tuple(timedelta(minutes=minutes) for minutes in (1, 5, 30, 120, 360, 1440))
# Tries in all, so that a document that kills its worker does not do so for ever.
MOST_ATTEMPTS = 20
_GIVEN_UP = Text(
    "Its worker stopped each time. The server's log has the cause.",
    "每次生成时工作进程均中止，原因见服务器日志。",
)


def pending() -> QuerySet[Certificate]:
    return Certificate.objects.filter(PENDING)


def due() -> QuerySet[Certificate]:
    unclaimed = Q(rendering=None) | Q(rendering__due_at__lte=timezone.now())
    return pending().none() if is_held() else pending().filter(unclaimed).order_by("pk")


def _claim(certificate_id: int) -> int:
    """The number of this attempt, or 0 if it is done, somebody else has it, or it must wait."""
    now = timezone.now()
    if not pending().filter(pk=certificate_id).exists() or is_held():
        return 0
    seen, _made = Rendering.objects.get_or_create(pk=certificate_id, defaults={"due_at": now})
    free = Rendering.objects.filter(pk=certificate_id, attempts=seen.attempts, due_at__lte=now)
    lease = timedelta(seconds=4 * settings.JOB_SECONDS)
    return seen.attempts + 1 if free.update(attempts=seen.attempts + 1, due_at=now + lease) else 0


def attempt(certificate_id: int) -> None:
    if not (number := _claim(certificate_id)):
        return
    claimed = Rendering.objects.filter(pk=certificate_id, attempts=number)
    if number > MOST_ATTEMPTS:
        issue.record_failure(certificate_id, _GIVEN_UP)
    else:
        try:
            issue.issue(certificate_id)
        except Error:  # the database's fault, such as a full disk, is not held against the document
            with suppress(Error):
                claimed.update(attempts=number - 1)
            raise
    if not pending().filter(pk=certificate_id).exists():
        release(certificate_id)
        return
    due_at = timezone.now() + PAUSES[number - 1] if number <= len(PAUSES) else None
    claimed.update(due_at=due_at)


def release(certificate_id: int) -> None:
    """Forgets the attempts, so that the next task begins at once."""
    Rendering.objects.filter(pk=certificate_id).delete()
