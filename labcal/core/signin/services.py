from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.core.access.roles import Actor, Role, require_role
from labcal.core.accounts.models import User
from labcal.core.accounts.services import end_sessions
from labcal.core.audit import trail
from labcal.core.signin import codes, lockout
from labcal.core.signin.lockout import name_hash
from labcal.core.signin.models import Access, Failures, Policy

SIGNED_IN = "access.signed_in"


def unlock(*, actor: Actor, user: User) -> bool:
    """Forgets a user's failed attempts, and says whether they were locked out.

    The actor is a manager, or the user, who has proved themselves in another way.
    """
    if actor.pk != user.pk:
        require_role(actor, [Role.MANAGER])
    with trail.writing():
        locked = bool(lockout.locked_until([user]))
        Failures.objects.filter(name=name_hash(user.username)).delete()
        if locked:
            trail.save(actor=actor, instance=Access.of(user), action="access.unlocked")
    return locked


def save_policy(*, actor: Actor, policy: Policy, seen: int | None = None) -> None:
    require_role(actor, [Role.MANAGER])
    with trail.writing():
        if policy._state.adding:  # so that the trail shows the change from the defaults
            Policy.objects.get_or_create(pk=1)
            policy._state.adding = False
        trail.save(actor=actor, instance=policy, action="policy.changed", seen=seen)


def log_sign_in(*, user: User, address: str) -> None:
    with trail.writing():
        trail.save(actor=user, instance=Access.of(user), action=SIGNED_IN, reason=address)


def take_code(*, user: User, typed: str) -> bool:
    """Whether this is a code of the user's app or a recovery code. Either works only once."""
    with trail.writing():
        access = Access.of(user)
        if not access.secret:
            return False
        if (step := codes.step_of(access.secret, typed, after=access.last_step)) is not None:
            Access.objects.filter(user=user).update(last_step=step)
            return True
        if (digest := codes.recovery_hash(typed)) in access.recovery_hashes:
            access.recovery_hashes.remove(digest)
            trail.save(actor=user, instance=access, action="access.code_used")
            return True
    return False


def _with_new_codes(user: User, access: Access, action: str) -> list[str]:
    recovery_codes = codes.new_recovery_codes()
    access.recovery_hashes = [codes.recovery_hash(code) for code in recovery_codes]
    trail.save(actor=user, instance=access, action=action)
    return recovery_codes


def add_factor(*, user: User, secret: str, typed: str, session: str | None = None) -> list[str]:
    """Gives the recovery codes. Every session but this one ends, having shown only a password."""
    if (step := codes.step_of(secret, typed)) is None:
        message = _("That is not the app's code. Check the phone's clock, and try the next one.")
        raise ValidationError({"code": message})
    with trail.writing():
        access = Access.of(user)
        if access.secret:
            raise ValidationError(_("Two-step sign-in is already on."))
        access.secret, access.last_step = secret, step
        end_sessions(user, but=session)
        return _with_new_codes(user, access, "access.factor_added")


def _with_factor(user: User) -> Access:
    access = Access.of(user)
    if not access.secret:
        raise ValidationError(_("Two-step sign-in is not on."))
    return access


def renew_recovery_codes(*, user: User) -> list[str]:
    with trail.writing():
        return _with_new_codes(user, _with_factor(user), "access.codes_renewed")


def remove_factor(*, actor: Actor, user: User) -> None:
    """A manager does it for a lost phone, which may still be signed in: so those sessions end."""
    by_owner = actor.pk == user.pk
    if not by_owner:
        require_role(actor, [Role.MANAGER])
    with trail.writing():
        access = _with_factor(user)
        access.secret, access.last_step, access.recovery_hashes = "", -1, []
        action = "access.factor_removed" if by_owner else "access.factor_reset"
        trail.save(actor=actor, instance=access, action=action)
        if not by_owner:
            end_sessions(user)
