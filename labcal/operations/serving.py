"""`labcal serve` and `labcal demo`."""

import json
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.management import call_command
from django.db import Error, connections
from django.urls import reverse

from labcal.accounts import services as accounts
from labcal.accounts.models import Lab
from labcal.compute.text import bad
from labcal.config.logs import without_secrets
from labcal.jobs import scheduling
from labcal.operations import demonstration
from labcal.operations.listening import listen
from labcal.operations.management.database import require_migrated
from labcal.operations.schedule import periodic_jobs
from labcal.operations.server.connections import Server
from labcal.sealing.services import seal_in_use


@contextmanager
def opening_the_database() -> Iterator[None]:
    try:
        yield
    except Error as error:
        raise bad(
            "The database cannot be opened: {cause}. Check LABCAL_DATA_DIR and DATABASE_URL.",
            "无法打开数据库：{cause}。请检查 LABCAL_DATA_DIR 和 DATABASE_URL。",
            cause=without_secrets(" ".join(str(error).split())),
        ) from error


def _migrate() -> None:
    with opening_the_database():
        call_command("migrate", interactive=False, verbosity=0)


def _run(server: Server) -> None:
    if not settings.REDIS_URL:
        scheduling.start(periodic_jobs())
    sys.stdout.flush()
    connections.close_all()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # the requests under way then finish
    server.run()


def serve(*, host: str, port: int, migrate: bool = True) -> None:
    if migrate:
        _migrate()
    else:
        with opening_the_database():
            require_migrated()
    seal_in_use()
    server, address = listen(host, port)
    print(f"labcal is running at {address}/ with its data in {settings.DATA_DIR}")
    if Lab.current().is_demo:
        print("This data folder holds the demonstration lab. Give a real lab a folder of its own.")
    if accounts.needs_setup():
        link = address + reverse("setup", args=[accounts.setup_token()])
        print(f"Open this link to set up the lab and its manager. It works once:\n{link}")
    _run(server)


def demo(*, port: int, serve: bool, as_json: bool) -> None:
    _migrate()
    server, address = listen("127.0.0.1", port) if serve else (None, f"http://127.0.0.1:{port}")
    settings.PUBLIC_URL = settings.PUBLIC_URL or address
    logins = demonstration.load()
    if as_json:
        print(json.dumps({"logins": logins} | ({"url": f"{address}/"} if server else {})))
    else:
        print(f"The demonstration lab has its data in {settings.DATA_DIR}\n")
        print(f"  {'Role':12}{'Username':14}Password")
        for login in logins:
            print(f"  {login['role']:12}{login['username']:14}{login['password']}")
    if server:
        print(
            f"\nOpen {address}/ and sign in. Ctrl+C stops it.", file=sys.stderr if as_json else None
        )
        _run(server)
