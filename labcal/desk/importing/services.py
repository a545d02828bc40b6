"""Previews an import, and runs it in one transaction."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from django.db import models

from labcal.compute.text import bad
from labcal.core.access.roles import REGISTRARS, Actor, require_role
from labcal.core.audit import bulk, trail, trigrams
from labcal.core.audit.models import SubjectKind, TrailEntry
from labcal.core.pages.language import say
from labcal.desk.importing.columns import COLUMNS
from labcal.desk.importing.customers import plan_customers
from labcal.desk.importing.instruments import plan_instruments
from labcal.desk.importing.ledgers import Ledger
from labcal.desk.importing.plans import REASON, Plan
from labcal.desk.importing.remarks import FaultsError, Progress, no_progress
from labcal.desk.importing.rows import File
from labcal.desk.importing.standards import plan_standards
from labcal.files.readers.mapping import TableMapping
from labcal.records.review.models import Record
from labcal.registers.instruments.models import Customer, Instrument, InstrumentModel
from labcal.registers.methods.models import Method
from labcal.registers.standards.models import ReferenceStandard, StandardCertificate

# Each kind's comparison, and the rows that it reads.
_KINDS: dict[str, tuple[Callable[[File, Progress], Plan], tuple[type[models.Model], ...]]] = {
    "instruments": (plan_instruments, (Customer, InstrumentModel, Instrument, Method)),
    "standards": (plan_standards, (ReferenceStandard, StandardCertificate, Method, Record)),
    "customers": (plan_customers, (Customer,)),
}
LARGE = 10_000  # rows to write
_PARENTS_FIRST = (Customer, InstrumentModel, Instrument, ReferenceStandard, StandardCertificate)


@dataclass(frozen=True, slots=True)
class Preview:
    kind: str
    file: File
    plan: Plan
    digest: str
    sequence: int  # the trail's last entry when the register was read


def preview(
    *,
    actor: Actor,
    kind: str,
    name: str,
    content: bytes,
    given: TableMapping | None = None,
    progress: Progress = no_progress,
) -> Preview:
    """Writes nothing, and makes no writer wait.

    Raises the `QuestionError` that is left open, or `FaultsError` with every bad row.
    """
    require_role(actor, REGISTRARS)
    ledger, given = Ledger(COLUMNS[kind]), given or TableMapping()
    table = ledger.open(content, given)
    file = ledger.read(table, ledger.complete(table, given), progress)
    return _compare(kind, replace(file, name=name), progress)


def _compare(kind: str, file: File, progress: Progress) -> Preview:
    with trail.reading():
        last = trail.head()[0]
        plan = _KINDS[kind][0](file, progress)
    if plan.remarks.faults:
        raise FaultsError(plan.remarks.faults)
    if len(plan.writes) > LARGE:
        plan.remarks.warn(
            0,
            "",
            "Saving {count:,} entries makes everyone else's saving wait, for seconds or minutes. "
            "No typed reading is lost, but choose a quiet time.",
            "保存 {count:,} 个条目期间，其他人的保存操作须等待数秒至数分钟。"
            "已输入的读数不会丢失，但请选择空闲时段。",
            count=len(plan.writes),
        )
    return Preview(kind, file, plan, plan.digest(), last)


def run_import(*, actor: Actor, previewed: Preview, progress: Progress = no_progress) -> None:
    """Writes what was previewed. If a change meanwhile would make it differ, writes nothing."""
    require_role(actor, REGISTRARS)
    file, reason = previewed.file, say(REASON)
    groups = [
        [
            bulk.Save(w.before, w.after, w.fields, reason.format(file=file.name, line=w.line))
            for w in previewed.plan.writes
            if type(w.after) is model
        ]
        for model in _PARENTS_FIRST
    ]
    done, total = 0, len(previewed.plan.writes)
    with trail.writing():
        if _may_be_stale(previewed):
            require_as_previewed(_compare(previewed.kind, file, no_progress), previewed.digest)
        trigrams.postpone()
        for saves in groups:
            for count in bulk.save_all(actor=actor, saves=saves):
                progress("writing", done := done + count, total)


def _may_be_stale(previewed: Preview) -> bool:
    kinds = [trail.kind_of(model) for model in _KINDS[previewed.kind][1]]
    later = TrailEntry.objects.filter(sequence__gt=previewed.sequence)
    return later.alias(kind=SubjectKind("subject")).filter(kind__in=kinds).exists()


def require_as_previewed(now: Preview, digest: str) -> None:
    if now.digest != digest:
        raise bad(
            "The register has changed since the file was compared with it, so nothing was "
            "imported. Import the file again.",
            "文件与台账比对之后，台账已有变动，因此未导入任何内容。请重新导入。",
        )
