"""All that the public may know of a certificate."""

from dataclasses import dataclass
from datetime import date

from django.utils import timezone

from labcal.accounts.models import Lab
from labcal.audit import trail
from labcal.certificates.models import Certificate
from labcal.certificates.notices import shown_to
from labcal.review.models import State


@dataclass(frozen=True, slots=True)
class Standing:
    number: str
    issued_on: date
    status: str  # valid, under_review, superseded or withdrawn
    since: date | None = None
    replaced_by: str = ""

    @property
    def is_valid(self) -> bool:
        return self.status == "valid"


def standing_of(certificate: Certificate) -> Standing:
    state = certificate.record.state
    if state == State.ISSUED:
        status = "under_review" if certificate.is_under_review else "valid"
        return Standing(
            certificate.number, certificate.issued_on, status, certificate.doubted_since
        )
    ended = trail.entries_about(certificate.record).filter(action=f"record.{state}").last()
    since = timezone.localdate(ended.at, Lab.current().zone) if ended else None
    # Where it went to the wrong customer, the new number is none of its holder's business.
    successor = (
        shown_to(certificate.customer_id).filter(record__replaces=certificate.record).first()
    )
    return Standing(
        certificate.number,
        certificate.issued_on,
        state,
        since,
        successor.number if successor else "",
    )
