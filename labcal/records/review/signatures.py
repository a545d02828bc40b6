from django.utils import timezone

from labcal.core.access.roles import Role
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.sealing.models import SignatureImage
from labcal.records.review.models import Meaning, Record, Signature

_ROLES = {
    Meaning.SUBMITTED: Role.TECHNICIAN,
    Meaning.CHECKED: Role.REVIEWER,
    Meaning.APPROVED: Role.SIGNATORY,
}


def sign(*, actor: User, record: Record, meaning: Meaning) -> None:
    """Call it in the transaction of the step that the signature is for."""
    signature = Signature(
        snapshot=record.snapshot,
        user=actor,
        name_zh=actor.names.zh,
        name_en=actor.names.en,
        role=_ROLES[meaning],
        meaning=meaning,
        at=timezone.now(),
        image_id=SignatureImage.of(actor).image_id,
    )
    trail.save(actor=actor, instance=signature)
