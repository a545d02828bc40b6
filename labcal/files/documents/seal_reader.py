"""Finds the seals in a file, and checks each against the bytes that it covers.

The PDF itself is not parsed. Anyone may upload one, so nothing in it is decompressed, and a file
whose structure a changed byte has broken is still known as changed. That is enough because the
caller goes on to compare the whole file with the one that was issued.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any

from asn1crypto import cms
from pyhanko.sign.general import extract_certificate_info, extract_signer_info
from pyhanko.sign.validation.generic_cms import extract_tst_data_iter, validate_sig_integrity

from labcal.compute.text import excerpt

_RANGE = re.compile(rb"/ByteRange\s{0,9}\[\s{0,9}0" + rb"\s{1,20}(\d{1,10})" * 3 + rb"\s{0,60}\]")
_MOST_SEALS = 8
_MOST_SEAL_BYTES = 200_000


@dataclass(frozen=True, slots=True)
class FoundSeal:
    """`fingerprint` is empty where the seal itself cannot be read."""

    end: int  # the length of the file when it was sealed
    fingerprint: str = ""
    signer: str = ""
    intact: bool = False
    stamped_at: datetime | None = None


def seals_in(pdf: bytes) -> Iterator[FoundSeal]:
    for match in islice(_RANGE.finditer(pdf), _MOST_SEALS):
        gap, resumes, length = map(int, match.groups())
        end = resumes + length
        try:
            yield _read(pdf, gap, resumes, end)
        except Exception:  # damaged ASN.1 raises many unrelated kinds
            yield FoundSeal(end)


def _read(pdf: bytes, gap: int, resumes: int, end: int) -> FoundSeal:
    if not 0 < resumes - gap < _MOST_SEAL_BYTES:
        return FoundSeal(end)
    written = pdf[gap:resumes]
    contents = bytes.fromhex(written[1:-1].decode())
    envelope = cms.ContentInfo.load(contents)
    signer = extract_signer_info(envelope["content"])
    certificate = extract_certificate_info(envelope["content"]).signer_cert
    digest = hashlib.new(signer["digest_algorithm"]["algorithm"].native, pdf[:gap])
    digest.update(pdf[resumes:end])
    intact, valid = validate_sig_integrity(signer, certificate, "data", digest.digest())
    # The seal's own place is outside what it covers, so it must be exactly as it was written.
    untouched = written == b"<%s>" % envelope.dump().hex().upper().encode().ljust(
        len(written) - 2, b"0"
    )
    names = certificate.subject.native
    return FoundSeal(
        end,
        certificate.sha256.hex(),
        excerpt(str(names.get("common_name") or names.get("organization_name", "?")), 80),
        intact and valid and untouched,
        _stamped_at(signer),
    )


def _stamped_at(signer: Any) -> datetime | None:
    for token in extract_tst_data_iter(signer, signed=False):
        time: datetime = token["encap_content_info"]["content"].parsed["gen_time"].native
        return time
    return None
