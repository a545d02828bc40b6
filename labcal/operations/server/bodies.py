"""A request's body, which is read only once somebody asks for it."""

import io
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

_PIECE = 2**16
_LINE = 1024
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]{1,15})[ \t]*(;.*)?\r\n")


def _exactly(connection: IO[bytes], size: int) -> Iterator[bytes]:
    while size:
        if not (piece := connection.read(min(size, _PIECE))):
            raise ConnectionAbortedError("The request's body was cut short.")
        size -= len(piece)
        yield piece


def _chunks(connection: IO[bytes]) -> Iterator[bytes]:
    """cheroot's own reader would hold a whole chunk in memory, of whatever size."""
    while line := _CHUNK_SIZE.fullmatch(connection.readline(_LINE)):
        if not (size := int(line[1], 16)):
            return
        yield from _exactly(connection, size)
        if connection.read(2) != b"\r\n":
            break
    raise ConnectionAbortedError("The request's chunks were malformed or cut short.")


class Body(io.RawIOBase):
    """Raises OSError where the body ends early, so that half a form is never taken for a whole.

    `size` is None for a chunked body. `invite` is called before the first byte is read.
    """

    def __init__(self, connection: IO[bytes], size: int | None, invite: Callable[[], None]) -> None:
        self._pieces = _chunks(connection) if size is None else _exactly(connection, size)
        self._size, self._invite = size, invite
        self._held, self._received = bytearray(), 0
        self._failure: OSError | None = None

    @property
    def is_received(self) -> bool:
        """Never true of a chunked body, whose trailer is left unread."""
        return self._received == self._size

    def receive(self, size: int) -> int:
        """Waits until this much is in memory, or all of it. Gives how much is."""
        if self._failure:
            raise self._failure
        try:
            if not (self._received or self.is_received):
                self._invite()
            while len(self._held) < size and (piece := next(self._pieces, b"")):
                self._held += piece
                self._received += len(piece)
        except OSError as error:
            self._failure = error
            raise
        return len(self._held)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = min(len(buffer), self.receive(len(buffer)))
        buffer[:size] = self._held[:size]
        del self._held[:size]
        return size
