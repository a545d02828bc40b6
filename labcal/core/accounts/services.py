from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session
from django.core.exceptions import PermissionDenied, ValidationError
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from labcal.core.access.roles import Actor, Program, Role, require_role
from labcal.core.accounts.models import Lab, User
from labcal.core.audit import files, trail


def save_user(*, actor: Actor, user: User, password: str = "", seen: int | None = None) -> None:
    """A password works once if another user gives it. A program gives a new user's own."""
    require_role(actor, [Role.MANAGER])
    if password:
        user.set_password(password)
        user.must_change_password = actor.pk not in (None, user.pk)
    with trail.writing():
        managers = User.objects.filter(is_manager=True, is_active=True)
        if Role.MANAGER not in user.roles and list(managers.values_list("pk", flat=True)) == [
            user.pk
        ]:
            raise ValidationError(_("The lab needs a manager. Make another user one first."))
        if User.objects.filter(pk=user.pk, is_active=not user.is_active).exists():
            end_sessions(user)
        trail.save(actor=actor, instance=user, seen=seen)


def set_password(*, actor: Actor, user: User, password: str, once: bool = False) -> None:
    """It works once if another user gives it, or if a program says so."""
    if actor.pk != user.pk:
        require_role(actor, [Role.MANAGER])
    user.set_password(password)
    user.must_change_password = once or actor.pk not in (None, user.pk)
    with trail.writing():
        stored = User.objects.get(pk=user.pk)
        stored.password, stored.must_change_password = user.password, user.must_change_password
        trail.save(actor=actor, instance=stored, action="user.password_set")


def save_lab(
    *,
    actor: Actor,
    lab: Lab,
    logo: bytes | None = None,
    mark: bytes | None = None,
    seen: int | None = None,
) -> None:
    require_role(actor, [Role.MANAGER])
    with trail.writing():
        if logo:
            lab.logo_id = files.store(logo)
        if mark:
            if lab.has_numbered and not (lab.mark_id or lab.mark_from):
                lab.mark_from = lab.today()
            lab.mark_id = files.store(mark)
        trail.save(actor=actor, instance=lab, seen=seen)


def needs_setup() -> bool:
    return not User.objects.filter(is_manager=True).exists() or not Lab.objects.exists()


def setup_token() -> str:
    """Follows from the secret key, and opens nothing once the lab has been set up."""
    return salted_hmac("labcal.setup", "first start", algorithm="sha256").hexdigest()[:40]


def set_up(
    *, lab: Lab, manager: User, password: str, logo: bytes | None = None, mark: bytes | None = None
) -> None:
    actor = Program("labcal serve")
    with trail.writing():
        if not needs_setup():
            raise PermissionDenied(_("This lab has already been set up."))
        manager.is_manager = True
        save_user(actor=actor, user=manager, password=password)
        save_lab(actor=manager, lab=lab, logo=logo, mark=mark)


def end_sessions(user: User, *, but: str | None = None) -> None:
    """A new password needs no call: Django ends every session that knew the old one."""
    for session in Session.objects.exclude(pk=but or ""):
        if session.get_decoded().get(SESSION_KEY) == str(user.pk):
            session.delete()
