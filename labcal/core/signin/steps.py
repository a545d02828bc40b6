"""The steps of signing in. Until the last is passed, the session belongs to nobody."""

import time

from django.contrib import messages
from django.contrib.auth import login, logout
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from labcal.core.accounts.models import User
from labcal.core.pages.rates import client_address, seconds_to_wait
from labcal.core.signin import lockout, services, sessions, temporary_passwords
from labcal.core.signin.forms import CodeForm, SignInForm
from labcal.core.signin.models import Access, Policy

PER_MINUTE = 60
# The session that the last recovery code opened makes new ones with the password alone.
TOOK_LAST_CODE = "took_last_code"
_WAITING = "waiting_for_code"
_CODE_SECONDS = 300
_FEW_CODES = 3


def wait_before(request: HttpRequest) -> int:
    """A user's own browser has a count apart, which others behind its address cannot use up."""
    waiting = waiting_user(request)
    username = request.POST.get("username") or (waiting.username if waiting else "")
    name = f"sign-in:{lockout.known_browser(request, username)}"
    return seconds_to_wait(request, name, per_minute=PER_MINUTE)


def take_password(request: HttpRequest, form: SignInForm) -> bool:
    """Whether it is right. The user is then signed in, or is the `waiting_user`."""
    if not form.is_valid():
        return False
    user = form.get_user()
    logout(request)
    if Access.of(user).secret:
        request.session[_WAITING] = [user.pk, user.get_session_auth_hash(), time.time()]
    else:
        _admit(request, user)
    return True


def waiting_user(request: HttpRequest) -> User | None:
    """Who gave their password a moment ago, and must still give a code."""
    if _WAITING not in request.session:
        return None
    pk, password_mark, since = request.session[_WAITING]
    user = User.objects.filter(pk=pk, is_active=True).first()
    if (
        user
        and user.get_session_auth_hash() == password_mark
        and time.time() - since < _CODE_SECONDS
    ):
        return None if temporary_passwords.is_used_up(user) else user
    return None


def take_code(request: HttpRequest, user: User, form: CodeForm) -> bool:
    if not form.is_valid():
        return False
    typed, had = form.cleaned_data["code"], len(Access.of(user).recovery_hashes)
    try:
        if not lockout.attempt(
            request, user.username, lambda: services.take_code(user=user, typed=typed)
        ):
            raise ValidationError(_("That code is wrong, or has been used. Try the next one."))
    except ValidationError as error:
        form.add_error(None, error)
        return False
    del request.session[_WAITING]
    _admit(request, user)
    left = len(Access.of(user).recovery_hashes)
    if had and not left:
        request.session[TOOK_LAST_CODE] = True
        note = _("That was your last recovery code. Make new ones before you sign out.")
        messages.warning(request, note)
    elif left < had or left <= _FEW_CODES:
        note = _("Recovery codes left: %(count)s. You can make new ones under Sign-in security.")
        messages.info(request, note % {"count": left})
    return True


def _admit(request: HttpRequest, user: User) -> None:
    login(request, user)
    sessions.note_activity(request, Policy.current())
    request.session.clear_expired()
    lockout.reset_failures(request, user.username)
    services.log_sign_in(user=user, address=client_address(request))


def remembering(request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
    """For the answer to a step that was passed."""
    if request.user.is_authenticated:
        lockout.remember(request, response, request.user.get_username())
    return response
