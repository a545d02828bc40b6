"""Issued certificates that are under review, whatever the cause."""

from collections.abc import Collection

from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, QuerySet, Subquery
from django.utils.translation import gettext as _

from labcal.certificates.models import Certificate, Doubt
from labcal.compute.text import Text
from labcal.core.access.roles import Actor, Role, require_role
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.records.review.models import Record, State
from labcal.records.review.services import written_reason
from labcal.registers.standards.models import ShiftFinding

# Those who answer for accepting nonconforming work (ISO/IEC 17025, 7.10.1).
CLEARERS = (Role.SIGNATORY, Role.MANAGER)


def open_doubts() -> QuerySet[Doubt]:
    """Oldest first. Amending or withdrawing a certificate ends its review."""
    # As a join, SQLite would begin with every issued record.
    issued = Record.objects.filter(pk=OuterRef("certificate__record"), state=State.ISSUED)
    return Doubt.objects.filter(Exists(issued), cleared_on=None)


def with_circumstances(doubts: QuerySet[Doubt]) -> QuerySet[Doubt]:
    """For a list. Adds the `amendment_id` and `amendment_number` of one that is under way."""
    amendments = Record.objects.filter(replaces=OuterRef("certificate__record")).exclude(
        state=State.CANCELLED
    )
    return doubts.select_related("certificate__customer", "certificate__record").annotate(
        amendment_id=Subquery(amendments.values("pk")[:1]),
        amendment_number=Subquery(amendments.values("number")[:1]),
    )


def put_under_review(
    *, actor: Actor, certificate: Certificate, cause: Text, finding: ShiftFinding | None = None
) -> None:
    """Does nothing if it is not in force, or has had this cause before, even if cleared since.

    Only staff see the cause.
    """
    with trail.writing():
        in_force = Certificate.objects.filter(pdf__isnull=False, record__state=State.ISSUED)
        current = in_force.filter(pk=certificate.pk).first()
        if not current or current.doubts.filter(cause_en=cause.en).exists():
            return
        today = Lab.current().today()
        doubt = Doubt(
            certificate=current,
            cause_en=cause.en,
            cause_zh=cause.zh,
            finding=finding,
            raised_on=today,
        )
        trail.save(actor=actor, instance=doubt)
        if not current.doubted_since:
            current.doubted_since = today
            trail.save(actor=actor, instance=current, action="certificate.doubted")


def clear(*, actor: Actor, doubt_ids: Collection[int], reason: str) -> None:
    """Judges that the results stand. A cause that arose since the page was read stays open."""
    require_role(actor, CLEARERS)
    reason = written_reason(reason)
    if not doubt_ids:
        raise ValidationError(_("Tick what you have reviewed."))
    with trail.writing():
        doubts = list(open_doubts().filter(pk__in=doubt_ids))
        if len(doubts) < len(set(doubt_ids)):
            raise ValidationError(
                _("A ticked certificate is no longer under review. Nothing was cleared.")
            )
        for doubt in doubts:
            close(actor=actor, doubt=doubt, reason=reason)


def close(*, actor: Actor, doubt: Doubt, reason: str) -> None:
    """Call it inside the `trail.writing()` that found the doubt open."""
    doubt.cleared_on, doubt.cleared_by_id = Lab.current().today(), actor.pk
    doubt.cleared_reason = reason
    trail.save(actor=actor, instance=doubt, action="doubt.cleared")
    certificate = Certificate.objects.get(pk=doubt.certificate_id)
    if not certificate.doubts.filter(cleared_on=None).exists():
        certificate.doubted_since = None
        trail.save(actor=actor, instance=certificate, action="certificate.cleared", reason=reason)
