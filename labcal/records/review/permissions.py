"""Whether a step may happen. What follows from it is in the services."""

import re
import unicodedata
from dataclasses import dataclass

from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.translation import gettext as _

from labcal.core.access.roles import Role, require_role
from labcal.core.accounts.models import Lab, User
from labcal.files.snapshot import Content
from labcal.records.review.models import Record, State
from labcal.registers.authorisations.selectors import UNAUTHORISED, require_authorised


@dataclass(frozen=True, slots=True)
class Step:
    roles: tuple[Role, ...]
    states: tuple[State, ...]
    independent: bool = False
    # The role in which the actor must be authorised for the record's procedure. Editing needs
    # none, so that no reading is lost; nor does any step that holds a result back.
    authorised_as: Role | None = None


STEPS = {
    "edit": Step((Role.TECHNICIAN,), (State.DRAFT,)),
    "submit": Step((Role.TECHNICIAN,), (State.DRAFT,), authorised_as=Role.TECHNICIAN),
    "cancel": Step((Role.TECHNICIAN, Role.MANAGER), (State.DRAFT,)),
    "check": Step((Role.REVIEWER,), (State.SUBMITTED,), independent=True),
    "return": Step((Role.REVIEWER, Role.SIGNATORY), (State.SUBMITTED, State.CHECKED)),
    "approve": Step(
        (Role.SIGNATORY,),
        (State.SUBMITTED, State.CHECKED),
        independent=True,
        authorised_as=Role.SIGNATORY,
    ),
    "render": Step((Role.SIGNATORY, Role.MANAGER), (State.APPROVED,)),
    "void": Step((Role.SIGNATORY,), (State.APPROVED,)),
    "amend": Step((Role.TECHNICIAN,), (State.ISSUED,), authorised_as=Role.TECHNICIAN),
    "withdraw": Step((Role.SIGNATORY,), (State.ISSUED,)),
    "hide": Step((Role.SIGNATORY, Role.MANAGER), (State.ISSUED, State.SUPERSEDED, State.WITHDRAWN)),
}


def require(step: str, actor: User, record: Record) -> None:
    """Raises PermissionDenied for the wrong person, and ValidationError for the wrong moment."""
    rule = STEPS[step]
    require_role(actor, rule.roles)
    if record.state not in rule.states:
        raise ValidationError(
            _("That cannot be done now: the record's state is “%(state)s”.")
            % {"state": record.get_state_display()}
        )
    if rule.independent and worked_on(actor, record):
        raise PermissionDenied(
            _("You worked on this record, so a colleague must check and approve it.")
        )
    if step == "approve":
        _require_check(actor, record)
    if step == "amend" and record.amendments.exclude(state=State.CANCELLED).exists():
        raise ValidationError(_("An amendment of this record is already under way."))
    if rule.authorised_as:
        require_authorised(actor, rule.authorised_as, record.authorised_method_id)


def _require_check(actor: User, record: Record) -> None:
    one_step = Lab.current().one_step_approval
    if record.state == State.SUBMITTED and not (one_step and Role.REVIEWER in actor.roles):
        raise ValidationError(_("A reviewer must check this record first."))
    if record.checked_by_id == actor.pk and not one_step:
        raise PermissionDenied(_("You checked this record, so another signatory must approve it."))


def require_current(record: Record, snapshot_id: int) -> None:
    """A signature is for the version that the signer saw."""
    if record.snapshot_id != snapshot_id:
        raise ValidationError(
            _("The record was submitted again after you opened it. Read it again.")
        )


def offers(actor: User, record: Record) -> tuple[set[str], list[str]]:
    """The steps that this user may take now, and why their role's other steps are not open."""
    allowed, reasons = set(), []
    for name, rule in STEPS.items():
        if record.state in rule.states and not actor.roles.isdisjoint(rule.roles):
            try:
                require(name, actor, record)
                allowed.add(name)
            except PermissionDenied as error:
                reasons.append(str(error))
            except ValidationError as error:
                is_relevant = "check" not in allowed or getattr(error, "code", "") == UNAUTHORISED
                reasons += error.messages if is_relevant else []
    return allowed, list(dict.fromkeys(reasons))


def worked_on(user: User, record: Record) -> bool:
    """An amendment inherits its original's editors, and keeps its observers whatever it says."""
    version: Record | None = record
    while version:
        if version.snapshot and _observed(user, version.snapshot.data):
            return True
        version = version.replaces
    return record.editors.filter(pk=user.pk).exists()


def _observed(user: User, content: Content) -> bool:
    ids, typed = content.observers()
    names = (user.name, user.name_en, user.username)
    return user.pk in ids or any(_names(typed, name) for name in names)


def _names(text: str, name: str) -> bool:
    """Chinese names need nothing between them, so only a Latin one must be a whole word."""
    text, name = (unicodedata.normalize("NFKC", each).casefold() for each in (text, name))
    letters = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]", name)))
    before = "(?<![a-z0-9])" if name[:1].isascii() else ""
    after = "(?![a-z0-9])" if name[-1:].isascii() else ""
    return bool(letters and re.search(before + letters + after, text))
