"""Files, kept in the database under their SHA-256."""

from labcal.audit.canonical import sha256
from labcal.audit.models import StoredFile


class DamagedError(Exception):
    """Stored bytes no longer match their hash."""


def store(content: bytes) -> str:
    """Call it in the transaction that logs what the file belongs to."""
    digest = sha256(content)
    if not StoredFile.objects.filter(pk=digest).exists():
        StoredFile(sha256=digest, size=len(content), content=content).save()
    return digest


def load(digest: str) -> bytes:
    content = bytes(StoredFile.objects.values_list("content", flat=True).get(pk=digest))
    if sha256(content) != digest:
        raise DamagedError(f"The stored file {digest} does not match its hash.")
    return content
