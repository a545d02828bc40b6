"""What follows from a finding: certificates under review, and their amendments.

Each record is evaluated again, so that is done outside the write lock, a batch at a time. The
finding keeps how far it has got, and the scheduler carries on from there.
"""

from collections.abc import Collection

from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from labcal.certificates import doubts
from labcal.compute.text import InputError, Text
from labcal.core.access.roles import Actor, Program, Role, require_role
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.audit.files import DamagedError
from labcal.quality.tracing.dependants import Dependant, Dependants
from labcal.quality.tracing.impact import impact_on
from labcal.records.calibrations.models import Calibration
from labcal.records.calibrations.services import amend
from labcal.records.calibrations.shift_end import is_spared
from labcal.records.review.models import Record, State
from labcal.records.review.services import written_reason
from labcal.registers.methods.selectors import quantity_label
from labcal.registers.standards import services
from labcal.registers.standards.models import ShiftFinding

AT_ONCE = 200  # the records of a finding that a request waits for
_BATCH = 50
_ACTOR = Program("labcal")
_SHIFTED = Text(
    "Finding {number}: standard {serial} was out of tolerance. {shift}.",
    "超差记录 {number}：标准器 {serial} 超差。{shift}。",
)
_WITHDRAWN = Text(
    "It was corrected for finding {number} about standard {serial}, which has been withdrawn.",
    "其结果已按标准器 {serial} 的超差记录 {number} 修正，而该记录已撤销。",
)
_SPARED = Text(
    "It was corrected for finding {number}, but was measured after standard {serial} had passed "
    "a check.",
    "其结果已按超差记录 {number} 修正，但测量是在标准器 {serial} 核查合格之后进行的。",
)


def assess_pending(*, standard_id: int | None = None, most: int | None = None) -> None:
    """Safe to repeat, and to run twice at once."""
    pending = ShiftFinding.objects.exclude(assessed_to=None).order_by("pk")
    for finding in pending.filter(standard=standard_id) if standard_id else pending:
        _assess(finding, most)


def still_to_amend(finding: ShiftFinding) -> tuple[int, ...]:
    """The ids of the records that it put under review, and that have no amendment yet."""
    begun = Record.objects.filter(replaces=OuterRef("certificate__record"))
    waiting = doubts.open_doubts().filter(
        ~Exists(begun.exclude(state=State.CANCELLED)), finding=finding
    )
    return tuple(waiting.values_list("certificate__record", flat=True))


def _assess(finding: ShiftFinding, most: int | None) -> None:
    issued = Dependants(finding.standard_id, finding.since, finding.until, State.ISSUED)
    ids = issued.ids_after(finding.assessed_to or 0)
    known = set(finding.doubts.values_list("certificate__record", flat=True))
    shift = finding.parsed.describe(quantity_label(finding.shift["quantity"]))
    facts = {"number": finding.pk, "serial": finding.standard.serial, "shift": shift}
    for start in range(0, len(ids[:most]) or 1, _BATCH):
        batch = ids[start : start + _BATCH]
        causes = [
            (each.certificate, _cause(each, finding))
            for each in issued.load([pk for pk in batch if pk not in known])
        ]
        reached = batch[-1] if start + _BATCH < len(ids) else None
        unchanged = ShiftFinding.objects.filter(
            pk=finding.pk,
            assessed_to=finding.assessed_to,
            withdrawn_reason=finding.withdrawn_reason,
        )
        with trail.writing():
            if not unchanged.update(assessed_to=reached):
                return  # another process got there first, or the finding was withdrawn meanwhile
            if finding.withdrawn_reason:
                ended = doubts.open_doubts().filter(finding=finding, certificate__record__in=batch)
                for doubt in ended:
                    doubts.close(actor=_ACTOR, doubt=doubt, reason=finding.withdrawn_reason)
            for certificate, cause in causes:
                if certificate and cause:
                    doubts.put_under_review(
                        actor=_ACTOR,
                        certificate=certificate,
                        cause=cause.format(**facts),
                        finding=finding if cause is _SHIFTED else None,
                    )
        finding.assessed_to = reached


def _cause(dependant: Dependant, finding: ShiftFinding) -> Text | None:
    try:
        stated = {each.finding: each.applied for each in dependant.content.shifts}
        if finding.withdrawn_reason:
            return _WITHDRAWN if stated.get(finding.pk) else None
        if finding.pk in stated:  # it was reviewed with this finding in sight
            return _SPARED if stated[finding.pk] and is_spared(dependant.record, finding) else None
        is_used = finding.shift["quantity"] in dependant.record.procedure.quantities
        return _SHIFTED if is_used and impact_on(dependant, finding).casts_doubt else None
    except (DamagedError, InputError):  # nothing shows that its results stand
        return None if finding.withdrawn_reason else _SHIFTED


MAX_AMENDMENTS = 100


def record_finding(*, actor: Actor, finding: ShiftFinding) -> None:
    """Also puts the certificates that it affects under review."""
    services.record_finding(actor=actor, finding=finding)
    assess_pending(standard_id=finding.standard_id, most=AT_ONCE)


def withdraw_finding(*, actor: Actor, finding_id: int, reason: str) -> None:
    """Also ends the reviews that it caused, and begins those of what was corrected for it."""
    finding = services.withdraw_finding(actor=actor, finding_id=finding_id, reason=reason)
    assess_pending(standard_id=finding.standard_id, most=AT_ONCE)


def begin_amendments(
    *, actor: User, finding_id: int, record_ids: Collection[int], reason: str
) -> list[Calibration]:
    """All of them or none. Each draft takes the shift from the finding, as any draft does."""
    require_role(actor, [Role.TECHNICIAN])
    reason, chosen = written_reason(reason), sorted(set(record_ids))
    if not 1 <= len(chosen) <= MAX_AMENDMENTS:
        raise ValidationError(
            _("Choose from 1 to %(limit)s certificates.") % {"limit": MAX_AMENDMENTS}
        )
    with trail.writing():
        finding = ShiftFinding.objects.get(pk=finding_id)
        if finding.withdrawn_reason:
            raise ValidationError(_("This finding has been withdrawn."))
        affected = Dependants(finding.standard_id, finding.since, finding.until).among(chosen)
        if len(affected) < len(chosen):
            raise ValidationError(_("A chosen record did not use this standard on these dates."))
        begun = []
        for each in reversed(affected):
            try:
                begun.append(amend(actor=actor, record_id=each.record.pk, reason=reason))
            except ValidationError as error:
                cause = f"{each.certificate or each.record}: {error.messages[0]}"
                raise ValidationError([_("No amendment was begun."), cause]) from error
        trail.log(
            actor=actor,
            action="shiftfinding.amendments_begun",
            subject=finding,
            changes={"records": (None, ", ".join(each.number for each in begun))},
            reason=reason,
        )
    return begun
