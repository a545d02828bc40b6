"""What a certificate or a report prints, as data.

A snapshot also holds what only the lab may see, such as budgets, warnings and readings that were
typed over. Nothing leaves it unless it is named here, or in the shape that its kind declares.
"""

from datetime import date
from typing import TYPE_CHECKING, Any, Literal

from pydantic import create_model

from labcal.certificates.models import Certificate
from labcal.outside.api.v1.schemas import Answer, Bilingual
from labcal.records.review.kinds import record_kinds

_SHAPES = {name: kind.api() for name, kind in record_kinds().items()}

if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[*_SHAPES]


class Party(Answer):
    name: Bilingual
    address: Bilingual


class _Cover(Answer):
    number: str
    record_number: str
    kind: Kind
    issued_on: date
    is_demo: bool
    lab: Party
    customer: Party
    checked_by: Bilingual
    approved_by: Bilingual


# With a key for each kind of record, of which all but one are null.
_KEYS: dict[str, Any] = {name: (shape | None, ...) for name, shape in _SHAPES.items()}
CertificateContent = create_model("CertificateContent", __base__=_Cover, **_KEYS)


def printed(certificate: Certificate) -> Answer:
    content, kind = certificate.snapshot.data, certificate.record.kind
    return CertificateContent.model_validate(
        {
            **certificate.signers,
            "number": certificate.number,
            "record_number": content.number,
            "kind": kind,
            "issued_on": certificate.issued_on,
            "is_demo": content.lab.demo,
            "lab": content.lab,
            "customer": content.customer,
            **dict.fromkeys(_SHAPES),
            kind: _SHAPES[kind].of(content),
        }
    )
