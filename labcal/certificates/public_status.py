"""All that the public may know of a certificate."""

from dataclasses import dataclass
from datetime import date

from django.utils import timezone

from labcal.certificates.models import Certificate
from labcal.certificates.notices import shown_to
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.records.review.models import State


@dataclass(frozen=True, slots=True)
class PublicStatus:
    number: str
    issued_on: date
    status: str  # valid, under_review, superseded or withdrawn
    since: date | None = None
    replaced_by: str = ""

    @property
    def is_valid(self) -> bool:
        return self.status == "valid"


def public_status(certificate: Certificate) -> PublicStatus:
    state = certificate.record.state
    if state == State.ISSUED:
        status = "under_review" if certificate.is_under_review else "valid"
        return PublicStatus(
            certificate.number, certificate.issued_on, status, certificate.doubted_since
        )
    ended = trail.entries_about(certificate.record).filter(action=f"record.{state}").last()
    since = timezone.localdate(ended.at, Lab.current().zone) if ended else None
    # Where it went to the wrong customer, the new number is none of its holder's business.
    successor = (
        shown_to(certificate.customer_id).filter(record__replaces=certificate.record).first()
    )
    return PublicStatus(
        certificate.number,
        certificate.issued_on,
        state,
        since,
        successor.number if successor else "",
    )
