"""A tar.gz file that is written and read as a stream, and whose last member verifies the rest.

`tarfile.TarFile` is not used: it remembers every member, and takes a damaged header for the end.
"""

import gzip
import hashlib
import tarfile
import time
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple, cast

from labcal.compute.text import bad, excerpt
from labcal.operations.backups import encryption
from labcal.operations.backups.errors import damaged

PIECE = 2**20
_BLOCK = tarfile.BLOCKSIZE
_LAST = "sha256"
_GZIP = b"\x1f\x8b"
NOT_A_BACKUP = (
    "This is not a backup. Name a file that “labcal backup” wrote.",
    "这不是备份文件，请指定由“labcal backup”生成的文件。",
)


class Member(NamedTuple):
    name: str
    size: int
    pieces: Iterator[bytes]


def is_encrypted(file: BinaryIO) -> bool:
    file.seek(0)
    start = file.read(len(encryption.MAGIC))
    file.seek(0)
    if start != encryption.MAGIC and not start.startswith(_GZIP):
        raise bad(*NOT_A_BACKUP)
    return start == encryption.MAGIC


class Writer:
    def __init__(self, file: BinaryIO, passphrase: str | None) -> None:
        self._out = encryption.Encrypting(file, passphrase) if passphrase else file
        self._gzip = zlib.compressobj(level=1, wbits=31)  # PDFs, the bulk, hardly shrink
        self._digest, self._time = hashlib.sha256(), int(time.time())

    def add(self, name: str, content: bytes) -> None:
        for _written in self.adding(name, len(content), [content]):
            pass

    def adding(self, name: str, size: int, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Gives each piece once it is written, so that the file can be sent on meanwhile."""
        header = tarfile.TarInfo(name)
        header.size, header.mode, header.mtime = size, 0o600, self._time
        self._write(header.tobuf(tarfile.USTAR_FORMAT))
        written = 0
        for piece in pieces:
            self._write(piece)
            written += len(piece)
            yield piece
        if written != size:
            raise OSError(f"{name} changed its size while it was read")
        self._write(bytes(-size % _BLOCK))

    def finish(self) -> None:
        self.add(_LAST, self._digest.hexdigest().encode())
        self._write(bytes(2 * _BLOCK))
        self._out.write(self._gzip.flush())
        if isinstance(self._out, encryption.Encrypting):
            self._out.finish()

    def _write(self, content: bytes) -> None:
        self._digest.update(content)
        self._out.write(self._gzip.compress(content))


class Reader:
    def __init__(self, file: BinaryIO, passphrase: str | None) -> None:
        if is_encrypted(file):
            file = cast(BinaryIO, encryption.Decrypting(file, passphrase or ""))
        self._gzip, self._digest = gzip.GzipFile(fileobj=file, mode="rb"), hashlib.sha256()

    def members(self) -> Iterator[Member]:
        """Nothing is known to be whole until this has run to its end."""
        while True:
            digest, header = self._digest.hexdigest(), self._header()
            if header.name == _LAST:
                break
            pieces = self._pieces(header.size)
            yield Member(header.name, header.size, pieces)
            for _unread in pieces:
                pass
            self._exactly(-header.size % _BLOCK)
        if self._read(3 * _BLOCK + 1) != digest.encode().ljust(3 * _BLOCK, b"\0"):
            raise damaged("it does not match its SHA-256")

    def _header(self) -> tarfile.TarInfo:
        try:
            header = tarfile.TarInfo.frombuf(self._exactly(_BLOCK), "utf-8", "replace")
        except tarfile.HeaderError as error:
            raise damaged("a member's header") from error
        if header.type != tarfile.REGTYPE or header.size < 0:
            raise damaged(f"“{excerpt(header.name)}” is not a plain file")
        return header

    def _pieces(self, size: int) -> Iterator[bytes]:
        for start in range(0, size, PIECE):
            yield self._exactly(min(PIECE, size - start))

    def _exactly(self, size: int) -> bytes:
        if len(content := self._read(size)) != size:
            raise damaged("it ends early")
        self._digest.update(content)
        return content

    def _read(self, size: int) -> bytes:
        try:
            return self._gzip.read(size)
        except EOFError as error:
            raise damaged("it ends early") from error
        except (gzip.BadGzipFile, zlib.error) as error:
            raise damaged("it cannot be decompressed") from error
