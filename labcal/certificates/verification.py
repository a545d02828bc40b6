"""Checks each certificate's row against the trail."""

from collections.abc import Iterator

from labcal.audit import replay
from labcal.certificates.models import Certificate, Doubt

_LOGGED = (
    "number",
    "record",
    "snapshot",
    "customer",
    "issued_on",
    "approved_by",
    "signers",
    "pdf",
    "dcc",
    "seal",
    "stamp",
    "hidden_reason",
    "void_reason",
    "doubted_since",
)


def certificate_faults() -> Iterator[str]:
    yield from replay.row_faults(Certificate, _LOGGED)
    yield from replay.row_faults(Doubt, [f.name for f in Doubt._meta.fields if not f.primary_key])
