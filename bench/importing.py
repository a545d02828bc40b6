"""The time and memory of `labcal import`, as a ledger of instruments grows tenfold."""

import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bench.timing import verdict
from labcal.core.pages.spreadsheets import write_xlsx

SIZES = (5_000, 50_000)
ROUNDS = 3  # the sizes take turns, and the best time of each counts
# The command, and then its longest hold on the write lock, with the commit.
_TIMED = """
import sys, time
from labcal.config.sqlite.lock import WriteLock
from labcal.operations.cli import main

acquire, release, holds = WriteLock.acquire, WriteLock.release, []

def timed_acquire(lock, deadline):
    acquire(lock, deadline)
    lock.since = time.perf_counter()

def timed_release(lock):
    if lock.is_held:
        holds.append(time.perf_counter() - lock.since)
    release(lock)

WriteLock.acquire, WriteLock.release = timed_acquire, timed_release
status = main()
print(max(holds), file=sys.stderr)
sys.exit(status)
"""


class _Run(NamedTuple):
    seconds: float
    megabytes: float
    locked: float  # seconds under the write lock


def _rows(count: int) -> Iterator[list[str]]:
    """A customer for every 10 instruments, and a model for every 100."""
    yield ["委托单位", "单位地址", "仪器名称", "生产厂家", "型号规格", "出厂编号"]
    for n in range(count):
        customer, model = n // 10, n % (count // 100)
        owner = [f"示例环境监测站 {customer}", f"示例路 {customer} 号"]
        yield [*owner, "环境空气氟化物采样器", f"示例仪器厂 {model % 20}", f"FS-{model}", f"{n:06}"]


def _write(path: Path, count: int) -> None:
    if path.suffix == ".xlsx":
        with path.open("wb") as book:
            write_xlsx(book, _rows(count))
    else:
        with path.open("w", encoding="utf-8", newline="") as text:
            csv.writer(text).writerows(_rows(count))


def _import(folder: Path, file: Path, count: int) -> _Run:
    command = [sys.executable, "-c", _TIMED, "import", "instruments", str(file), "--json"]
    start = time.perf_counter()
    with (
        tempfile.TemporaryFile() as output,
        subprocess.Popen(command, env=_env(folder), stdout=output, stderr=subprocess.PIPE) as child,
    ):
        told = child.stderr.read() if child.stderr else b""
        _pid, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        if status or json.load(output)["created"] != count:
            raise SystemExit(f"The import of {file.name} failed")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return _Run(seconds, megabytes, float(told.splitlines()[-1]))


def _env(folder: Path) -> dict[str, str]:
    return os.environ | {"LABCAL_DATA_DIR": str(folder), "DATABASE_URL": "", "REDIS_URL": ""}


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        migrate = [sys.executable, "-m", "labcal", "migrate", "-v", "0"]
        subprocess.run(migrate, env=_env(folder / "empty"), check=True)
        for ending in ("csv", "xlsx"):
            tried: dict[int, list[_Run]] = {count: [] for count in SIZES}
            for count in SIZES:
                _write(folder / f"{count}.{ending}", count)
            for count in SIZES * ROUNDS:
                lab = shutil.copytree(folder / "empty", folder / "lab")
                tried[count].append(_import(lab, folder / f"{count}.{ending}", count))
                shutil.rmtree(lab)
            runs = [min(tried[count]) for count in SIZES]
            for count, run in zip(SIZES, runs, strict=True):
                yield (
                    f"Importing {count:,} instruments from {ending}: {run.seconds:.1f} s, of "
                    f"which {run.locked:.1f} s under the lock, in {run.megabytes:.0f} MB"
                )
            yield f"  ratio of the times {verdict(runs[1].seconds / runs[0].seconds, 12)}"
            locked = min(run.locked for run in tried[SIZES[1]])
            yield f"  the time under the write lock {verdict(locked, 2, ' s')}"
            yield f"  the largest resident size {verdict(runs[1].megabytes, 500, ' MB')}"
