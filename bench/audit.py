"""The audit's time and memory as the trail grows, and the speed of the trail's page."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from bench.timing import medians, verdict

SIZES = (100_000, 1_000_000)


def _run(env: dict[str, str], *arguments: str) -> tuple[Any, float]:
    """The JSON that a process prints, and its largest resident size in MB."""
    command, peak = [sys.executable, "-m", *arguments], 0
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE) as child:
        while child.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, psutil.Process(child.pid).memory_info().rss)
            time.sleep(0.02)
        if child.returncode:
            raise SystemExit(f"{' '.join(arguments)} failed")
        return json.loads(child.communicate()[0]), peak / 1e6


def _lab(folder: Path) -> dict[str, str]:
    settings = {"DJANGO_SETTINGS_MODULE": "labcal.config.settings", "DATABASE_URL": ""}
    return os.environ | settings | {"LABCAL_DATA_DIR": str(folder)}


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small"), Path(folder, "large")
        _run(_lab(small), "labcal", "demo", "--no-serve", "--json")
        _run(_lab(small), "bench.audit", "grow", str(SIZES[0]))
        shutil.copytree(small, large)
        _run(_lab(large), "bench.audit", "grow", str(SIZES[1]))
        yield from compare(_lab(small), _lab(large))


def compare(*labs: dict[str, str]) -> Iterator[str]:
    """They take turns, and the best of each counts, since a busy moment may last a whole audit."""
    rounds = [[_run(lab, "bench.audit", "audit") for lab in labs] for _ in range(3)]
    figures = []
    for size, lab, runs in zip(SIZES, labs, zip(*rounds, strict=True), strict=True):
        seconds, megabytes = min(run[0] for run in runs), max(run[1] for run in runs)
        pages, _ = _run(lab, "bench.audit", "pages")
        figures.append((seconds / size, megabytes))
        yield f"Auditing {size:,} entries: {seconds:.1f} s, in {megabytes:.0f} MB"
        yield "  its page, in ms: " + ", ".join(f"{k} {ms:.0f}" for k, ms in pages.items())
    (small_time, small_memory), (large_time, large_memory) = figures
    yield f"  ratio of the time per entry {verdict(large_time / small_time, 1.2)}"
    yield f"  ratio of the largest resident sizes {verdict(large_memory / small_memory, 1.1)}"


def _audit() -> float:
    """Seconds, without the process's start, which would flatter the longer trail."""
    from labcal.operations.auditing import audit

    start = time.perf_counter()
    if fault := audit().fault:
        raise SystemExit(fault)
    return time.perf_counter() - start


def _pages() -> dict[str, float]:
    from django.test import Client

    from labcal.core.accounts.models import User

    client, manager = Client(SERVER_NAME="localhost"), User.objects.get(username="manager")
    client.force_login(manager)
    queries = {
        "newest": "",
        "oldest": "after=0",
        "person": f"person={manager.pk}",
        "action": "action=created",
        "kind": "kind=instruments.customer",
        "all dates": "since=2000-01-01",
        "absent text": "q=nowhere",
    }

    def get(query: str) -> None:
        assert client.get(f"/trail/?{query}").status_code == 200

    times = medians(*(partial(get, query) for query in queries.values()), rounds=1)
    return dict(zip(queries, times, strict=True))


if __name__ == "__main__":
    import django

    django.setup()
    from bench.long_trail import grow

    steps = {"grow": lambda: grow(int(sys.argv[2])), "audit": _audit, "pages": _pages}
    print(json.dumps(steps[sys.argv[1]]()))
