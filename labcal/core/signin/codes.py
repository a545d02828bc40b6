"""Time-based codes (RFC 6238, with the parameters that every app takes) and recovery codes."""

import base64
import hashlib
import secrets
import time
import unicodedata
from urllib.parse import quote, urlencode

from django_otp.oath import TOTP

RECOVERY_CODES = 10
_DIGITS = 6
_ALPHABET = "23456789abcdefghjkmnpqrstuvwxyz"  # without those that are misread on paper
_LENGTH = 24  # 118 bits, so that a quick hash is enough


def new_secret() -> str:
    return base64.b32encode(secrets.token_bytes(20)).decode()


def app_link(secret: str, *, lab: str, username: str) -> str:
    issuer = lab.replace(":", " ")[:40].strip() or "labcal"
    query = urlencode({"secret": secret, "issuer": issuer}, quote_via=quote)
    return f"otpauth://totp/{quote(issuer, safe='')}:{quote(username, safe='')}?{query}"


def in_fours(text: str, between: str) -> str:
    return between.join(text[start : start + 4] for start in range(0, len(text), 4))


def _bare(typed: str) -> str:
    """As meant, whatever the keyboard: full-width signs, capitals, spaces and dashes."""
    folded = unicodedata.normalize("NFKC", typed).lower()
    return "".join(sign for sign in folded if sign.isascii() and sign.isalnum())


def step_of(secret: str, typed: str, *, after: int = -1) -> int | None:
    """The 30-second step whose code this is: the present one or a neighbour, later than `after`."""
    code = _bare(typed)
    if len(code) != _DIGITS or not code.isdigit():
        return None
    totp = TOTP(base64.b32decode(secret))
    totp.time = time.time()
    return int(totp.t()) if totp.verify(int(code), tolerance=1, min_t=after + 1) else None


def new_recovery_codes() -> list[str]:
    return [
        in_fours("".join(secrets.choice(_ALPHABET) for _ in range(_LENGTH)), "-")
        for _ in range(RECOVERY_CODES)
    ]


def recovery_hash(typed: str) -> str:
    return hashlib.sha256(_bare(typed).encode()).hexdigest()
