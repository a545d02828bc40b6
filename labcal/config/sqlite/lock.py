"""A write lock for one SQLite file, which threads and processes hold until COMMIT has returned."""

import os
import sqlite3
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

_IN_PROCESS: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)


def busy_timeout(connection: sqlite3.Connection, seconds: float) -> None:
    connection.execute(f"PRAGMA busy_timeout = {max(0, round(seconds * 1000))}")


class WriteLock:
    """Each connection has its own.

    Between processes it is SQLite's lock on an empty database beside the real one. That works on
    every system, and ends with its process. Threads wait on a lock in memory, which wakes the next
    at once, where SQLite would sleep for up to 0.1 s and try again.
    """

    def __init__(self, database: Path) -> None:
        self._database, self._threads = database, _IN_PROCESS[database]
        self._processes: sqlite3.Connection | None = None
        self.is_held = False

    def acquire(self, deadline: float) -> None:
        """Raises SQLite's own “database is locked” once `time.monotonic()` has passed it."""
        if not self._threads.acquire(timeout=max(0, deadline - time.monotonic())):
            busy = sqlite3.OperationalError("database is locked")
            busy.sqlite_errorcode = sqlite3.SQLITE_BUSY
            raise busy
        try:
            self._processes = self._processes or self._connect()
            busy_timeout(self._processes, deadline - time.monotonic())
            # With a journal on disk, beginning would write one, and fail on a full disk.
            self._processes.execute("PRAGMA journal_mode = MEMORY")
            self._processes.execute("BEGIN IMMEDIATE")
        except BaseException:
            self._threads.release()
            raise
        self.is_held = True

    def _connect(self) -> sqlite3.Connection:
        path = Path(f"{self._database}-lock")
        with suppress(OSError):  # it exists, or else SQLite will name the fault
            path.touch(0o600, exist_ok=False)
            if hasattr(os, "chown"):  # a command run by root must not lock the server out
                owner = self._database.stat()
                os.chown(path, owner.st_uid, owner.st_gid)
        return sqlite3.connect(path, isolation_level=None, check_same_thread=False)

    def release(self) -> None:
        if self.is_held and self._processes:
            self.is_held = False
            try:
                self._processes.rollback()
            finally:
                self._threads.release()

    def close(self) -> None:
        self.release()
        if self._processes:
            self._processes.close()
            self._processes = None
