"""Has a draft's file read and evaluated: at once if it is small, and else in the background."""

import json
import logging
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial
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
from labcal.files import processes
from labcal.records.averages.jobs import Job, job_of
from labcal.records.averages.models import Average, Computation

AT_ONCE_BYTES = 2_000_000

# Work that has shown no progress for this long is taken to have been cut off, as by a restart.
_SILENCE = timedelta(minutes=3)
_FAILED = Text(
    "The file could not be read to its end, for lack of time or memory or through a fault in "
    "labcal. Save again to retry, or export fewer columns or a shorter period.",
    "因时间或内存不足，或因 labcal 的故障，未能读完该文件。"
    "请再次保存以重试，或减少导出的列数、缩短时段。",
)
_WORKER = "labcal.files.timeseries.worker:work"
_CAP = processes.Cap(megabytes=4000, seconds=900, refusal=_FAILED)
_background = ThreadPoolExecutor(1, thread_name_prefix="labcal-average")
_log = logging.getLogger(__name__)


def ask_worker(
    job: Mapping[str, Any], pieces: Iterable[bytes], progress: Callable[[float], object] = float
) -> dict[str, Any]:
    try:
        said = processes.run(_WORKER, pieces, json.dumps(job), cap=_CAP, progress=progress)
    except processes.StoppedError as error:
        _log.error("Reading a series was stopped: %s", error)
        return {"fault": error.text.as_json(), "failed": True}
    return dict(json.loads(said))


def ask_in_turn(job: Mapping[str, Any], content: files.Content) -> dict[str, Any]:
    """A large file waits for any other, so that only one at a time is in memory."""
    ask = partial(ask_worker, job, files.pieces_of(content))
    size = len(content) if isinstance(content, bytes) else content.size
    return ask() if size <= AT_ONCE_BYTES else _background.submit(ask).result()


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
