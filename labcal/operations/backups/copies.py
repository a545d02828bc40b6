"""Whether a complete backup would outlive this computer's disk."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from labcal.core.access.roles import Actor, Role, require_role
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.core.jobs import runs
from labcal.core.jobs.models import Run
from labcal.operations.backups import key_passphrase, passphrases

RECENT = timedelta(days=7)
# The names of runs, since a restored lab starts again with none of these.
_ENCRYPTED, _PLAIN, _PASSPHRASE = "encrypted_copy", "plain_copy", "key_passphrase"
RUNS = (_ENCRYPTED, _PLAIN, _PASSPHRASE)


def is_on_the_labs_disk(path: Path) -> bool:
    return path.stat().st_dev == Path(settings.DATA_DIR).stat().st_dev


def note_copy(*, is_encrypted: bool) -> None:
    runs.note(_ENCRYPTED if is_encrypted else _PLAIN)


def note_file(path: Path, *, is_encrypted: bool) -> None:
    if not is_on_the_labs_disk(path):
        note_copy(is_encrypted=is_encrypted)


def log(*, actor: Actor, verb: str) -> None:
    require_role(actor, [Role.MANAGER])
    with trail.writing():
        trail.log(actor=actor, action=f"lab.{verb}", subject=Lab.current())


def confirm_copied(*, actor: Actor) -> None:
    """For a lab that copies the daily backups by means of its own."""
    log(actor=actor, verb="backup_copied")
    note_copy(is_encrypted=passphrases.is_set())


def show_key_passphrase(*, actor: Actor) -> str:
    log(actor=actor, verb="key_passphrase_shown")
    runs.note(_PASSPHRASE)
    return key_passphrase.own()


def last_copy(known: Mapping[str, Run], names: tuple[str, ...] = RUNS[:2]) -> datetime | None:
    times = (known[name].succeeded_at for name in names if name in known)
    return max(filter(None, times), default=None)


def warning(known: Mapping[str, Run]) -> str:
    """`known` has the runs by their names."""

    def is_recent(name: str) -> bool:
        return bool((at := last_copy(known, (name,))) and at > timezone.now() - RECENT)

    if is_recent(_ENCRYPTED) or (is_recent(_PLAIN) and _PASSPHRASE in known):
        return ""
    if is_recent(_PLAIN):
        return _("The key passphrase is not written down. A backup's seal key opens only with it.")
    return _(
        "No backup of the last 7 days is kept elsewhere. If this disk fails, that work is lost."
    )
