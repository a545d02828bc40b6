"""The lab's own random passphrase, which locks the private keys in a backup that has no other.

Such a backup is complete, gives no key away, and still restores all data if the passphrase is lost.
"""

import hashlib
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings

from labcal.config.data_folder import private_text

FILE = "key-passphrase"
_NONCE = 12


def own() -> str:
    def made() -> str:
        return "-".join(secrets.token_hex(2) for _group in range(8))

    return private_text(Path(settings.DATA_DIR) / FILE, made)


def nearby(backup: Path) -> Iterator[str]:
    """Those of this data folder, and of the one whose daily backup this is."""
    for folder in (Path(settings.DATA_DIR), backup.absolute().parent.parent):
        with suppress(OSError, UnicodeError):
            yield (folder / FILE).read_text("utf-8")


def _key(passphrase: str) -> bytes:
    """128 random bits need no salt and no slow hash."""
    return hashlib.sha256(re.sub("[^0-9a-f]", "", passphrase.lower()).encode()).digest()


def locked(keys: Mapping[str, bytes], passphrase: str) -> dict[str, bytes]:

    cipher, nonces = AESGCM(_key(passphrase)), {name: secrets.token_bytes(_NONCE) for name in keys}
    return {n: nonce + cipher.encrypt(nonce, keys[n], n.encode()) for n, nonce in nonces.items()}


def unlocked(keys: Mapping[str, bytes], passphrases: Iterable[str]) -> dict[str, bytes]:
    """By the first passphrase that fits. Nothing, if none does."""

    for passphrase in passphrases:
        cipher = AESGCM(_key(passphrase))
        with suppress(InvalidTag, ValueError):
            return {n: cipher.decrypt(v[:_NONCE], v[_NONCE:], n.encode()) for n, v in keys.items()}
    return {}
