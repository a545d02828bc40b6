"""Asks a signed-in user for their password again, before a step that stands for a signature."""

from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils.translation import gettext as _

from labcal.core.pages.register import signed_in
from labcal.core.signin import lockout, services


def confirm_password(request: HttpRequest, field: str = "password") -> None:
    """Raises a ValidationError unless the posted password is the user's.

    A wrong one counts toward the lock-out, so call this outside any transaction.
    """
    user, password = signed_in(request), request.POST.get(field, "")
    if not password:
        raise ValidationError(_("Enter your password to confirm this."), code="required")
    if not lockout.attempt(request, user.username, lambda: user.check_password(password)):
        raise ValidationError(_("That is not your password. Nothing was done."), code="wrong")
    lockout.reset_failures(request, user.username)


def confirm_both(request: HttpRequest, password: str, code: str) -> None:
    """The same for the password and the second factor, as one attempt."""
    user = signed_in(request)

    def is_right() -> bool:
        return bool(user.check_password(password)) and services.take_code(user=user, typed=code)

    if not lockout.attempt(request, user.username, is_right):
        raise ValidationError(_("The password or the code is wrong. Each code works only once."))
    lockout.reset_failures(request, user.username)
