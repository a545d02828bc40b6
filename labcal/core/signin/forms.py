from typing import Any

from django import forms
from django.contrib.auth.forms import AuthenticationForm, PasswordChangeForm
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.forms import PasswordField, RegisterForm
from labcal.core.pages.register import signed_in
from labcal.core.signin import lockout, temporary_passwords
from labcal.core.signin.models import Policy
from labcal.core.signin.reauthentication import confirm_password


class SignInForm(AuthenticationForm):
    """Answers alike, and takes as long, whether or not a user has the username."""

    def clean(self) -> dict[str, Any]:
        if self.errors:
            return self.cleaned_data
        assert self.request
        if not lockout.attempt(self.request, self.cleaned_data["username"], self._is_right):
            raise self.get_invalid_login_error()
        if temporary_passwords.is_used_up(self.get_user()):
            raise ValidationError(
                _(
                    "This password was set for you, and has been used. Ask the lab for another. "
                    "If it was not you who used it, tell them so."
                )
            )
        return self.cleaned_data

    def _is_right(self) -> bool:
        try:
            super().clean()
        except ValidationError:
            return False
        return True


class ResumeForm(SignInForm):
    """A covered page has no room to choose a password, so it does not use up a given one."""

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if not self.errors and self.get_user().must_change_password:
            raise ValidationError(
                _(
                    "This password was set for you. Sign in with it in another tab and choose "
                    "your own. This page then comes back."
                )
            )
        return data


class NewPasswordForm(PasswordChangeForm):
    """A wrong old password counts toward the lock-out, as any other does."""

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(signed_in(request), request.POST if request.method == "POST" else None)
        self.request = request

    def clean_old_password(self) -> str:
        confirm_password(self.request, "old_password")
        return str(self.cleaned_data["old_password"])

    def clean_new_password1(self) -> str:
        if (new := str(self.cleaned_data["new_password1"])) == self.cleaned_data.get(
            "old_password"
        ):
            raise ValidationError(_("Choose a password that differs from the old one."))
        return new


class CodeForm(forms.Form):
    code = forms.CharField(
        label=_("Code"),
        max_length=60,
        help_text=_("The six digits in your authenticator app, or a recovery code."),
        widget=forms.TextInput(
            {"autocomplete": "one-time-code", "autocapitalize": "none", "autofocus": True}
        ),
    )


class PasswordAndCodeForm(CodeForm):
    password = PasswordField(_("Password"), "current-password", max_length=None)
    field_order = ["password", "code"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["code"].widget.attrs["autofocus"] = False


class SetUpForm(PasswordAndCodeForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["code"].help_text = _("The six digits that the app now shows.")


class PolicyForm(RegisterForm):
    class Meta:
        model = Policy
        fields = ["idle_minutes", "attempts", "lock_minutes", "second_factor"]
