"""Whether idle connections, or writers who wait for the write lock, slow anybody else."""

import json
import select
import sqlite3
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from bench import labs
from bench.timing import medians, verdict
from bench.web import Browser
from labcal.config.data_folder import DATABASE_FILE

_IDLE, _WRITERS, _TARGET = 300, 50, 1.5
_SETTLING_SECONDS = 1


def _health(address: str) -> None:
    """On a new connection, as a monitor asks."""
    with closing(HTTPConnection(address, timeout=60)) as connection:
        connection.request("GET", "/healthz")
        if connection.getresponse().read() != b"ok\n":
            raise SystemExit("/healthz did not answer ok.")


@contextmanager
def _idle(address: str, *, is_used: bool) -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(_IDLE):
            connection = stack.enter_context(closing(HTTPConnection(address, timeout=60)))
            connection.connect()
            if is_used:
                connection.request("GET", "/healthz")
                connection.getresponse().read()
        yield
        if connection.sock is None:
            raise SystemExit("The server did not keep the connections alive.")


@contextmanager
def _waiting_writers(technician: Browser, address: str, database: Path) -> Iterator[None]:
    """Each sends a reading while another program holds the lock, as an import does."""
    record = technician.first_record("state=draft&q=B002")
    with ExitStack() as stack, closing(sqlite3.connect(database)) as holder:
        holder.execute("BEGIN IMMEDIATE")
        writers = [stack.enter_context(closing(HTTPConnection(address))) for _ in range(_WRITERS)]
        for writer in writers:
            text = f"50.{time.monotonic_ns() % 10**6}"
            typed = [{"key": "reading:flow_error:50:reference:0", "text": text, "base": 0}]
            body = {"tab": text.replace(".", "x"), "sequence": 1, "since": 0, "typed": typed}
            writer.request("POST", f"{record}entries/", json.dumps(body), technician.headers())
        yield
        if select.select([writer.sock for writer in writers], [], [], 0)[0]:
            raise SystemExit("A writer did not wait.")
        holder.rollback()
        if {writer.getresponse().status for writer in writers} != {200}:
            raise SystemExit("A writer was refused.")


def _compare(
    title: str, ask: Callable[[], object], load: Callable[[], AbstractContextManager[None]]
) -> Iterator[str]:
    """With and without the load by turns, so that a busy moment slows both alike."""
    alone: list[float] = []
    loaded: list[float] = []
    for _ in range(3):
        time.sleep(_SETTLING_SECONDS)
        alone += medians(ask, rounds=50)
        with load():
            time.sleep(_SETTLING_SECONDS)
            loaded += medians(ask, rounds=50)
    loaded_ms, alone_ms = statistics.median(loaded), statistics.median(alone)
    yield f"{title}: {loaded_ms:.2f} ms; alone: {alone_ms:.2f} ms"
    yield f"  ratio {verdict(loaded_ms / alone_ms, _TARGET)}"


def measure() -> Iterator[str]:
    with labs.environment() as env:
        patient = env | {"LABCAL_LOCK_SECONDS": "120"}
        with labs.running(patient, "demo", "--json", "--port", 0) as (_pid, line):
            demo = json.loads(line)
            address, logins = urlsplit(demo["url"]).netloc, {e["role"]: e for e in demo["logins"]}
            technician, customer = (
                Browser(demo["url"], logins[role]) for role in ("technician", "customer")
            )
            health, portal = partial(_health, address), partial(customer.ask, "/portal/")
            for state, is_used in (("kept alive", True), ("opened and silent", False)):
                idle = partial(_idle, address, is_used=is_used)
                yield from _compare(f"/healthz behind {_IDLE} connections, {state}", health, idle)
            database = Path(env["LABCAL_DATA_DIR"], DATABASE_FILE)
            writers = partial(_waiting_writers, technician, address, database)
            yield from _compare(f"The portal behind {_WRITERS} waiting writers", portal, writers)
