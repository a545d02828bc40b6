"""Threads and processes take turns at an SQLite file, from BEGIN until COMMIT has returned."""

import os
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from django.db import IntegrityError, OperationalError
from django.db.utils import ConnectionHandler

from labcal.config import lock_wait
from labcal.config.database import databases
from labcal.config.sqlite import lock
from labcal.core.pages.outages import Outage, outage_of

COMMAND = """
import sys, time
from pathlib import Path
from labcal.config.sqlite.lock import WriteLock
held = WriteLock(Path(sys.argv[1]))
held.acquire(time.monotonic() + 60)
print("held", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def connect(tmp_path, django_db_blocker):
    @contextmanager
    def connect(seconds="60"):
        handler = ConnectionHandler(databases({"LABCAL_LOCK_SECONDS": seconds}, tmp_path))
        with closing(handler["default"]) as connection:
            yield connection

    with django_db_blocker.unblock():
        with connect() as connection:
            run(connection, "CREATE TABLE counts (n INTEGER UNIQUE, pad BLOB)")
        yield connect


@pytest.fixture
def line(connect, tmp_path):
    return lock._IN_PROCESS[tmp_path / "labcal.sqlite3"]


def run(connection, *statements):
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)
        return cursor.fetchall()


def test_the_turn_is_held_during_a_commit_and_a_lone_write_but_not_a_read(connect, line):
    held = {}
    with connect() as connection:
        connection.ensure_connection()
        connection.connection.set_trace_callback(lambda sql: held.update({sql[:6]: line.locked()}))
        run(connection, "BEGIN IMMEDIATE", "INSERT INTO counts VALUES (1, NULL)")
        connection.commit()
        run(connection, "UPDATE counts SET n = 2", "SELECT n FROM counts")
        assert not line.locked()
    del held["PRAGMA"]
    assert held == {"BEGIN ": True, "INSERT": True, "COMMIT": True, "UPDATE": True, "SELECT": False}


@pytest.mark.parametrize("end", ["commit", "rollback", "close"])
def test_every_end_of_a_transaction_passes_the_turn_on(connect, line, end):
    with connect() as connection:
        run(connection, "BEGIN IMMEDIATE")
        assert line.locked()
        getattr(connection, end)()
        assert not line.locked()


def test_a_write_that_fails_passes_it_on(connect, line):
    with connect() as connection, pytest.raises(IntegrityError):
        run(connection, "INSERT INTO counts VALUES (1, NULL), (1, NULL)")
    assert not line.locked()


def test_too_long_a_wait_is_the_same_outage_whoever_holds_the_lock(connect, line, tmp_path):
    with connect() as thread, closing(sqlite3.connect(tmp_path / "labcal.sqlite3")) as process:
        for holder in (thread, process):
            holder.cursor().execute("BEGIN IMMEDIATE")
            with connect("1") as waiter, pytest.raises(OperationalError) as refusal:
                run(waiter, "BEGIN IMMEDIATE")
            holder.rollback()
            assert (outage_of(refusal.value), line.locked()) == (Outage.BUSY, False)


def test_threads_lose_nothing_and_keep_their_time_out(connect):
    def count(_):
        with connect() as connection:
            for _ in range(20):
                ((n,),) = run(connection, "BEGIN IMMEDIATE", "SELECT count(*) FROM counts")
                run(connection, f"INSERT INTO counts VALUES ({n}, zeroblob(100000))")
                connection.commit()
            return run(connection, "PRAGMA busy_timeout")

    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(count, range(6))) == [[(60_000,)]] * 6
    with connect() as connection:
        assert run(connection, "SELECT count(*), max(n) FROM counts") == [(120, 119)]


def test_the_log_shrinks_after_a_large_upload(connect, tmp_path):
    log = tmp_path / "labcal.sqlite3-wal"
    with connect() as connection:
        run(connection, "INSERT INTO counts VALUES (1, zeroblob(30000000))")
        assert log.stat().st_size > 30_000_000
        run(connection, "INSERT INTO counts VALUES (2, NULL)")
        assert log.stat().st_size <= 16_000_000


@pytest.mark.parametrize("write", ["BEGIN IMMEDIATE", "PRAGMA wal_checkpoint(TRUNCATE)"])
def test_no_write_begins_while_a_command_is_still_in_its_commit(connect, line, tmp_path, write):
    """SQLite's own lock is free by then, and only labcal's is held."""
    command = [sys.executable, "-c", COMMAND, tmp_path / "labcal.sqlite3"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with connect() as connection, subprocess.Popen(command, **pipes) as process:
        assert process.stdout.readline().strip() == b"held"
        with lock_wait.at_most(), pytest.raises(OperationalError) as refusal:
            run(connection, write)
        assert (outage_of(refusal.value), line.locked()) == (Outage.BUSY, False)
        assert run(connection, "SELECT count(*) FROM counts") == [(0,)]
        process.kill()
        run(connection, write)


def test_a_commit_is_flushed_from_the_drives_cache(connect):
    with connect() as connection:
        assert run(connection, "PRAGMA fullfsync") == [(1,)]


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes.")
def test_only_its_owner_may_read_the_database_whether_new_or_old(connect, tmp_path):
    def modes():
        with connect() as connection:
            run(connection, "DELETE FROM counts")
            return {path.suffix: path.stat().st_mode & 0o777 for path in tmp_path.iterdir()}

    private = {f".sqlite3{ending}": 0o600 for ending in ("", "-wal", "-shm", "-lock")}
    assert modes() == private
    (database := tmp_path / "labcal.sqlite3").chmod(0o644)
    with closing(sqlite3.connect(database)) as earlier_version:
        earlier_version.execute("SELECT * FROM counts").fetchall()
        assert modes() == private
