"""The bytes of stored files, read and written a piece at a time."""

import struct
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager

from django.db import connection

from labcal.core.audit import triggers

FILES = "audit_storedfile"
PIECE = 2**20
_BATCH = 500
# Joining it to nothing unpacks the value once. A slice of the column would do so for each piece.
_SLICES = f"""
    SELECT substring(whole FROM start FOR {PIECE})
    FROM (SELECT content || ''::bytea AS whole FROM {FILES} WHERE sha256 = %s OFFSET 0) AS file,
        generate_series(1, octet_length(whole), {PIECE}) AS start
"""


def listed() -> Iterator[tuple[str, int]]:
    """Each file's hash and true size."""
    last = ""
    while True:
        with connection.cursor() as cursor:
            cursor.execute(
                f"SELECT sha256, length(content) FROM {FILES} WHERE sha256 > %s "
                f"ORDER BY sha256 LIMIT {_BATCH}",
                [last],
            )
            if not (batch := cursor.fetchall()):
                return
        yield from batch
        last = batch[-1][0]


def read(digest: str) -> Generator[bytes, None, None]:
    """Close it: until then it has PostgreSQL's connection to itself."""
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "sqlite":
            cursor.execute(f"SELECT rowid FROM {FILES} WHERE sha256 = %s", [digest])
            (rowid,) = cursor.fetchone()
            with connection.connection.blobopen(FILES, "content", rowid, readonly=True) as blob:
                yield from iter(lambda: blob.read(PIECE), b"")
        else:
            from psycopg import Cursor  # Django's own kind takes no binary results

            with Cursor(connection.connection) as slices:
                yield from (row[0] for row in slices.stream(_SLICES, [digest], binary=True))


@contextmanager
def unguarded() -> Iterator[None]:
    """For writing inside a transaction: SQLite gives an insert's trigger the whole value."""
    is_lifted = connection.vendor == "sqlite" and not triggers.lacking(connection, FILES)
    if is_lifted:
        with connection.cursor() as cursor:
            for name in triggers.definitions(connection, FILES):
                cursor.execute(f"DROP TRIGGER {name}")
    yield
    if is_lifted:
        triggers.install(connection, FILES)


def write(digest: str, size: int, pieces: Iterable[bytes]) -> None:
    place = f"{FILES} (sha256, size, content)"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "sqlite":
            cursor.execute(
                f"INSERT INTO {place} VALUES (%s, %s, zeroblob(%s))", [digest, size, size]
            )
            with connection.connection.blobopen(FILES, "content", cursor.lastrowid) as blob:
                for piece in pieces:
                    blob.write(piece)
            return
        # PostgreSQL's manual, COPY, "Binary Format": a header, one row of three fields, the end.
        with cursor.copy(f"COPY {place} FROM STDIN (FORMAT BINARY)") as copy:
            copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8))
            copy.write(struct.pack("!hi64siqi", 3, 64, digest.encode(), 8, size, size))
            for piece in pieces:
                copy.write(piece)
            copy.write(struct.pack("!h", -1))
