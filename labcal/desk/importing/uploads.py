"""Takes an uploaded file to its preview and its import: at once if it is small, else meanwhile."""

import logging
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from datetime import timedelta
from functools import partial
from typing import Any

from django.conf import settings
from django.core.cache import caches
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection
from django.db.models import QuerySet
from django.db.models.functions import Length
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from labcal.compute.text import InputError, Text
from labcal.config import redis_wait
from labcal.config.celery import app
from labcal.core.access.roles import REGISTRARS, require_role
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.jobs import queue
from labcal.desk.importing import services
from labcal.desk.importing.models import State, Upload
from labcal.desk.importing.remarks import FaultsError, Stage
from labcal.desk.importing.report import report
from labcal.desk.importing.rows import Options

AT_ONCE_BYTES = 100_000
SHOWN = 200  # entries of each list
SHOWN_FAULTS = 1000
KEPT = timedelta(days=1)
KEPT_FOR_A_USER = 10

# Work that has shown no progress for this long is taken to have been cut off, as by a restart.
_SILENCE = timedelta(minutes=5)
_AT_WORK = (State.READING, State.WRITING)
_LANGUAGES = [code for code, _name in settings.LANGUAGES]
_FAILED = Text(
    "The work was cut off, as by a restart or a busy database. Nothing was imported. "
    "Read the file again.",
    "处理因重启或数据库繁忙等原因中断，未导入任何内容。请重新读取文件。",
)
_STALE = Text(
    "The register changed after the preview, so nothing was imported. This is the new preview.",
    "预览之后台账已有变动，因此未导入任何内容。以下是新的预览。",
)
_FIELDS = {
    "encoding": Text("“Encoding”", "“编码”"),
    "sheet": Text("“Sheet”", "“工作表”"),
    "date-order": Text("“Order of dates”", "“日期顺序”"),
}
_background = ThreadPoolExecutor(1, thread_name_prefix="labcal-import")
_log = logging.getLogger(__name__)


def begin(*, actor: User, kind: str, name: str, content: bytes, options: Options) -> Upload:
    require_role(actor, REGISTRARS)
    now, own = timezone.now(), Upload.objects.filter(user=actor)
    if own.filter(state__in=_AT_WORK, touched_at__gt=now - _SILENCE).count() > 1:
        raise ValidationError(_("Two files of yours are still being read. Wait for them first."))
    older = own.order_by("-pk").values_list("pk", flat=True)[KEPT_FOR_A_USER - 1 :]
    Upload.objects.filter(pk__in=list(older)).delete()
    forget_old()
    upload = Upload.objects.create(
        user=actor,
        kind=kind,
        name=name,
        content=content,
        options=asdict(options),
        language=translation.get_language() or settings.LANGUAGE_CODE,
        touched_at=now,
    )
    _start(upload.pk)
    return upload


def forget_old() -> None:
    Upload.objects.filter(touched_at__lt=timezone.now() - KEPT).delete()


def read_again(*, actor: User, upload: Upload, options: Options) -> None:
    require_role(actor, REGISTRARS)
    waiting = Upload.objects.filter(pk=upload.pk, state__in=(State.REFUSED, State.PREVIEWED))
    if waiting.update(state=State.READING, options=asdict(options), touched_at=timezone.now()):
        _start(upload.pk)


def confirm(*, actor: User, upload: Upload, digest: str) -> None:
    """`digest` is that of the preview on the user's screen. A second click does nothing."""
    require_role(actor, REGISTRARS)
    waiting = Upload.objects.filter(pk=upload.pk, state=State.PREVIEWED)
    language = translation.get_language()
    by = {"user": actor, "language": language, "touched_at": timezone.now()}
    if waiting.filter(digest=digest).update(state=State.WRITING, **by):
        _start(upload.pk)
    elif waiting.exists():
        raise ValidationError(_STALE.say(language))


def progress_of(upload: Upload) -> tuple[Stage, int, int] | None:
    """It is kept in the cache, since nobody sees the database change until the import commits."""
    progress = None
    with suppress(Exception):  # each kind of cache fails in its own way
        progress = redis_wait.briefly(partial(caches["default"].get, _key(upload)))
    if not progress and upload.is_at_work and timezone.now() - upload.touched_at > _SILENCE:
        _refuse(_as_it_was(upload), [_FAILED])
        upload.refresh_from_db(fields=["state", "outcome"])
    return progress


def _key(upload: Upload) -> str:
    return f"import:{upload.pk}:{upload.touched_at.timestamp()}"


def _as_it_was(upload: Upload) -> QuerySet[Upload]:
    """Empty if other work has taken it over, or finished it."""
    return Upload.objects.filter(pk=upload.pk, state=upload.state, touched_at=upload.touched_at)


def _start(upload_id: int) -> None:
    sized = Upload.objects.alias(size=Length("content"))
    if sized.filter(pk=upload_id, size__lte=AT_ONCE_BYTES).exists():
        import_file(upload_id)
    else:
        _background.submit(_in_background, upload_id)


def _in_background(upload_id: int) -> None:
    try:
        if not queue.send(import_file, upload_id):
            import_file(upload_id)
    finally:
        connection.close()


@app.task(name="labcal.import_file")  # type: ignore[untyped-decorator]
def import_file(upload_id: int) -> None:
    """Safe to repeat: the import and the note that it is done commit together."""
    upload = Upload.objects.filter(pk=upload_id, state__in=_AT_WORK).first()
    if not upload:
        return
    try:
        with translation.override(upload.language):
            _work(upload)
    except FaultsError as error:
        _refuse(_as_it_was(upload), [fault.placed for fault in error.faults])
    except InputError as error:
        _refuse(_as_it_was(upload), [error.text])
    except PermissionDenied:
        _as_it_was(upload).delete()
    except Exception:
        _log.exception("The import of upload %s failed", upload_id)
        _refuse(_as_it_was(upload), [_FAILED])


def _work(upload: Upload) -> None:
    def tell(stage: Stage, done: int, total: int) -> None:
        with suppress(Exception):  # as in progress_of()
            note = _key(upload), (stage, done, total), _SILENCE.total_seconds()
            redis_wait.briefly(partial(caches["default"].set, *note))

    previewed = services.preview(
        actor=upload.user,
        kind=upload.kind,
        name=upload.name,
        content=bytes(upload.content),
        options=Options(**upload.options),
        progress=tell,
    )
    outcome = {language: report(previewed, language, SHOWN) for language in _LANGUAGES}
    if upload.state == State.WRITING and previewed.digest == upload.digest:
        with trail.writing():
            if _as_it_was(upload).update(state=State.IMPORTED, outcome=outcome, content=b""):
                services.run_import(actor=upload.user, previewed=previewed, progress=tell)
        return
    for language, said in outcome.items():
        said["stale"] = _STALE.say(language) if upload.state == State.WRITING else ""
    _as_it_was(upload).update(state=State.PREVIEWED, outcome=outcome, digest=previewed.digest)


def _refuse(upload: QuerySet[Upload], faults: list[Text]) -> None:
    def said(language: str) -> dict[str, Any]:
        entries = [fault.say(language) for fault in faults[:SHOWN_FAULTS]]
        return {"faults": {"count": len(faults), "entries": entries}}

    upload.update(state=State.REFUSED, outcome={each: said(each) for each in _LANGUAGES})


def in_the_forms_words(message: str) -> str:
    """The readers name an option as the command does; the page has a field for each."""
    language = translation.get_language()
    flag = rf"--({'|'.join(_FIELDS)})\b(?: \w+(?:\|\w+)+)?"
    return re.sub(flag, lambda match: _FIELDS[match[1]].say(language), message)
