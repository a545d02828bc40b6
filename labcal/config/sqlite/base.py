"""Django's SQLite backend, with a private file and a write lock that outlasts COMMIT.

SQLite checkpoints inside COMMIT, after it has let the next writer in. Up to version 3.51.2, a
commit that meets the start of a checkpoint can be lost (“The WAL-Reset Bug”, in its page on WAL).
The write lock is held until COMMIT returns, so no two threads or processes meet there.
"""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.db.backends.sqlite3 import base

from labcal.config import lock_wait
from labcal.config.sqlite.lock import WriteLock, busy_timeout

_WRITES = re.compile(
    r"\s*(BEGIN IMMEDIATE|INSERT|UPDATE|DELETE|REPLACE|CREATE|DROP|ALTER|ANALYZE|REINDEX|VACUUM"
    r"|PRAGMA (optimize|wal_checkpoint))",
    re.IGNORECASE,
)


def _make_private(database: Path) -> None:
    """Whatever the folder allows. SQLite gives its log the mode of the database."""
    # An existing file is never opened here: closing it would drop this process's locks on it.
    with suppress(OSError):
        database.touch(0o600, exist_ok=False)
    for path in (Path(f"{database}{ending}") for ending in ("", "-wal", "-shm")):
        with suppress(OSError):  # there is none, or it is another user's
            if (mode := path.stat().st_mode) & 0o077:
                path.chmod(mode & 0o700)


class DatabaseWrapper(base.DatabaseWrapper):
    _lock: WriteLock

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.execute_wrappers.append(self._with_lock)

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        database = Path(self.settings_dict["NAME"]).resolve()
        _make_private(database)
        self._lock = WriteLock(database)
        return super().get_new_connection(conn_params)

    def _with_lock(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        if self._lock.is_held or not _WRITES.match(sql):
            return execute(sql, *rest)
        deadline = time.monotonic() + lock_wait.seconds(self.settings_dict)
        with self.wrap_database_errors:
            self._lock.acquire(deadline)
        try:
            # Another program may be writing, and the two waits share one limit.
            busy_timeout(self.connection, deadline - time.monotonic())
            return execute(sql, *rest)
        finally:
            self._release_if_ended()
            busy_timeout(self.connection, self.settings_dict["OPTIONS"]["timeout"])

    def _release_if_ended(self) -> None:
        if self.connection and not self.connection.in_transaction:
            self._lock.release()

    def _commit(self) -> None:
        try:
            super()._commit()  # type: ignore[misc]
        finally:
            self._release_if_ended()

    def _rollback(self) -> None:
        try:
            super()._rollback()  # type: ignore[misc]
        finally:
            self._release_if_ended()

    def _close(self) -> None:
        try:
            super()._close()  # type: ignore[misc]
        finally:
            if self.connection:
                self._lock.close()
