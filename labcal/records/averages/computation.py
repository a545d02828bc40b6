"""Has a draft's file read and evaluated: at once if it is small, and else in the background."""

import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta
from functools import partial
from itertools import chain
from typing import Any

from django.db import connection
from django.utils import timezone

from labcal import __version__
from labcal.compute.text import Text
from labcal.config.celery import app
from labcal.core.audit import files
from labcal.core.audit.canonical import canonical_text, sha256
from labcal.core.audit.models import StoredFile
from labcal.core.jobs import queue
from labcal.paths import PACKAGE
from labcal.records.averages.jobs import Job, job_of
from labcal.records.averages.models import Average, Computation

AT_ONCE_BYTES = 2_000_000
LONGEST_SECONDS = 900

# Work that has shown no progress for this long is taken to have been cut off, as by a restart.
_SILENCE = timedelta(minutes=3)
_FAILED = Text(
    "The file could not be read to its end, for lack of time or memory or through a fault in "
    "labcal. Save again to retry, or export fewer columns or a shorter period.",
    "因时间或内存不足，或因 labcal 的故障，未能读完该文件。"
    "请再次保存以重试，或减少导出的列数、缩短时段。",
)
_background = ThreadPoolExecutor(1, thread_name_prefix="labcal-average")
_log = logging.getLogger(__name__)


def ask_worker(
    job: Mapping[str, Any], pieces: Iterable[bytes], progress: Callable[[float], object] = float
) -> dict[str, Any]:
    command = [sys.executable, "-P", "-m", "labcal.files.timeseries.worker"]
    paths = filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    said: Any = None
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
    ) as worker:
        assert worker.stdin and worker.stdout
        timer = threading.Timer(LONGEST_SECONDS, worker.kill)
        timer.daemon = True
        timer.start()
        with suppress(OSError, ValueError):  # it was killed; its exit status says so
            worker.stdin.writelines(chain([json.dumps(job).encode(), b"\n"], pieces))
            worker.stdin.close()
            for line in worker.stdout:
                if not isinstance(said := json.loads(line), dict):
                    progress(said)
    timer.cancel()
    if worker.returncode or not isinstance(said, dict):
        _log.error("Reading a series ended with status %s", worker.returncode)
        return {"fault": _FAILED.as_json(), "failed": True}
    return said


def key_of(average: Average, job: Job) -> str:
    return sha256(canonical_text([__version__, average.source_id, job.stated]))


@app.task(name="labcal.compute_average")  # type: ignore[untyped-decorator]
def compute_average(record_id: int) -> None:
    """Safe to repeat. An answer for entries that have changed meanwhile is dropped."""
    average = Average.objects.get(pk=record_id)
    job = job_of(average)
    pending = Computation.objects.filter(
        pk=record_id, key=key_of(average, job), answer__isnull=True
    )
    if pending.update(touched_at=timezone.now()):
        with files.opened(average.source_id) as file:
            answer = ask_worker(
                job.stated,
                iter(partial(file.read, 2**20), b""),
                lambda share: pending.update(progress=share, touched_at=timezone.now()),
            )
        pending.update(progress=1, answer=answer)


def _in_background(record_id: int) -> None:
    try:
        queue.send(compute_average, record_id)
    finally:
        connection.close()


def computation_of(average: Average, job: Job) -> Computation:
    """That of the draft as it stands. It is begun if it has not been, and may not have ended."""
    key, now = key_of(average, job), timezone.now()
    found = Computation.objects.filter(pk=average.pk, key=key).first()
    if found and (found.answer is not None or now - found.touched_at < _SILENCE):
        return found
    Computation(average=average, key=key, touched_at=now).save()
    if StoredFile.objects.filter(pk=average.source_id, size__lte=AT_ONCE_BYTES).exists():
        compute_average(average.pk)
    else:
        _background.submit(_in_background, average.pk)
    return Computation.objects.get(pk=average.pk)
