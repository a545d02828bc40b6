"""What migrating a lab that holds data needs: first of all, a copy of an embedded one."""

import sqlite3
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any

from django.db import connection
from django.utils import timezone

from labcal.certificates.numbers import RESTORED
from labcal.compute.text import bad
from labcal.core.access.roles import Program
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.core.audit.canonical import sha256
from labcal.core.audit.heads import Head
from labcal.operations.backups.confirm_numbers import restore_facts
from labcal.operations.backups.errors import cause_of
from labcal.operations.backups.private_files import drafting

FOLDER = "before-upgrade"


def copy_database() -> Path:
    """By SQLite's own backup, which takes in what is still in the write-ahead log."""
    folder = Path(connection.settings_dict["NAME"]).parent / FOLDER
    path = folder / f"labcal-{timezone.now():%Y%m%dT%H%M%S.%fZ}.sqlite3"
    connection.ensure_connection()
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        with drafting(path) as draft, closing(sqlite3.connect(draft)) as copy:
            copy.execute("PRAGMA journal_mode=OFF")  # a draft that fails is thrown away
            connection.connection.backup(copy)
            _hold_issuing(copy)
    except (OSError, sqlite3.Error) as error:
        raise bad(
            "The lab's data cannot be copied before the upgrade: {cause}. Nothing was migrated. "
            "Make room for the copy there, and try again.",
            "升级前无法复制实验室数据：{cause}。未执行迁移。请为副本腾出空间后重试。",
            cause=cause_of(error),
        ).at(str(folder)) from error
    return path


def _hold_issuing(copy: sqlite3.Connection) -> None:
    """Going back to the copy is a restore: numbers may have gone out since.

    So its trail ends as a restore's does, and the earlier labcal asks for the last number.
    """
    if not {"accounts_lab", "audit_trailentry"} <= set(connection.introspection.table_names()):
        return
    lab = copy.execute("SELECT number_pattern FROM accounts_lab").fetchone()
    last = "SELECT sequence, hash FROM audit_trailentry ORDER BY sequence DESC"
    if not (lab and (end := copy.execute(last).fetchone())):
        return
    head, at, subject = Head(*end), timezone.now(), trail.subject_of(Lab(pk=1))
    sequence, facts = head.sequence + 1, restore_facts(at, str(head), lab[0])
    author = trail.authorship(Program("labcal migrate"), at)
    reason = "This is the copy from before an upgrade."
    text = trail.entry_text(sequence, head.hash, author, RESTORED, subject, {**facts}, reason)
    stored_at = connection.ops.adapt_datetimefield_value(at)
    with copy:
        copy.execute(
            "INSERT INTO audit_trailentry (sequence, at, action, subject, text, hash) "
            "VALUES (?, ?, ?, ?, ?, ?)",
            [sequence, stored_at, RESTORED, subject, text, sha256(text)],
        )


def settling_checks() -> AbstractContextManager[object]:
    """PostgreSQL alters no table whose rows, changed in this transaction, await their checks."""

    def execute(run: Callable[..., Any], sql: Any, *more: Any) -> Any:
        if connection.in_atomic_block and str(sql).startswith(("ALTER ", "CREATE ", "DROP ")):
            connection.check_constraints()
        return run(sql, *more)

    is_needed = connection.vendor == "postgresql"
    return connection.execute_wrapper(execute) if is_needed else nullcontext()
