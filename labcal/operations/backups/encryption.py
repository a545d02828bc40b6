"""AES-256-GCM over a stream, in numbered pieces of which the last is marked.

This is the STREAM construction of Hoang, Reyhanitabar, Rogaway and Vizár (CRYPTO 2015): no piece
can be changed, moved, left out or added unnoticed.
"""

import hashlib
import hmac
import secrets
from typing import BinaryIO

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

from labcal.compute.text import bad
from labcal.operations.backups.errors import damaged, too_new

MAGIC = b"labcal encrypted backup "
PIECE = 2**16
_FIRST_LINE = MAGIC + b"1\n"
_SALT = _PROOF = _TAG = 16
_CHECKSUM = 8


def _derived(passphrase: str, salt: bytes) -> tuple[AESGCM, bytes]:
    """The cipher, and a proof that tells a wrong passphrase from damage."""
    secret = passphrase.encode(errors="surrogateescape")
    material = Scrypt(salt, 32 + _PROOF, n=2**16, r=8, p=2).derive(secret)
    return AESGCM(material[:32]), material[32:]


def _header(salt: bytes, proof: bytes) -> bytes:
    start = _FIRST_LINE + salt + proof
    return start + hashlib.sha256(start).digest()[:_CHECKSUM]


def _nonce(count: int, *, is_last: bool) -> bytes:
    return count.to_bytes(11) + bytes([is_last])


class Encrypting:
    def __init__(self, file: BinaryIO, passphrase: str) -> None:
        salt = secrets.token_bytes(_SALT)
        self._cipher, proof = _derived(passphrase, salt)
        self._file, self._header = file, _header(salt, proof)
        self._waiting, self._count = bytearray(), 0
        file.write(self._header)

    def write(self, content: bytes) -> None:
        self._waiting += content
        while len(self._waiting) >= PIECE:
            self._put(is_last=False)

    def finish(self) -> None:
        """The last piece is the only short one, and may be empty."""
        self._put(is_last=True)

    def _put(self, *, is_last: bool) -> None:
        nonce = _nonce(self._count, is_last=is_last)
        self._file.write(self._cipher.encrypt(nonce, bytes(self._waiting[:PIECE]), self._header))
        del self._waiting[:PIECE]
        self._count += 1


class Decrypting:
    def __init__(self, file: BinaryIO, passphrase: str) -> None:
        line = file.readline(len(_FIRST_LINE) + 3)
        if (version := line[len(MAGIC) : -1]).isdigit() and int(version) > 1:
            raise too_new(f"encryption {int(version)}")
        salt, proof = file.read(_SALT), file.read(_PROOF)
        self._header = _header(salt, proof)
        if line + salt + proof + file.read(_CHECKSUM) != self._header:
            raise damaged("its header")
        self._cipher, wanted = _derived(passphrase, salt)
        if not hmac.compare_digest(proof, wanted):
            raise bad("That is not this backup's passphrase.", "备份口令不正确。")
        self._file, self._waiting, self._count, self._has_ended = file, bytearray(), 0, False

    def read(self, size: int) -> bytes:
        while len(self._waiting) < size and not self._has_ended:
            piece = self._file.read(PIECE + _TAG)
            self._has_ended = len(piece) < PIECE + _TAG
            nonce = _nonce(self._count, is_last=self._has_ended)
            self._count += 1
            try:
                self._waiting += self._cipher.decrypt(nonce, piece, self._header)
            except InvalidTag:
                raise damaged(f"encrypted piece {self._count}") from None
        content = bytes(self._waiting[:size])
        del self._waiting[:size]
        return content
