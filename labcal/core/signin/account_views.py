"""A user's own password and second factor."""

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from labcal.core.access.guard import allow
from labcal.core.access.roles import EVERYONE
from labcal.core.accounts.middleware import lab_of
from labcal.core.accounts.services import set_password
from labcal.core.pages.history import history
from labcal.core.pages.language import say
from labcal.core.pages.register import signed_in
from labcal.core.signin import codes, services, sessions, temporary_passwords
from labcal.core.signin.forms import NewPasswordForm, PasswordAndCodeForm, SetUpForm
from labcal.core.signin.middleware import policy_of
from labcal.core.signin.models import Access
from labcal.core.signin.reauthentication import confirm_both, confirm_password
from labcal.core.signin.steps import TOOK_LAST_CODE

_OFFERED = "offered_secret"


@allow(*EVERYONE)
def change_password(request: HttpRequest) -> HttpResponse:
    user, form = signed_in(request), NewPasswordForm(request)
    if form.is_valid():
        set_password(actor=user, user=user, password=form.cleaned_data["new_password1"])
        update_session_auth_hash(request, user)
        messages.success(request, _("Your password is changed."))
        return redirect("home")
    context = {
        "title": _("Change password"),
        "form": form,
        "given": user.must_change_password and temporary_passwords.last_change(user, "password"),
        "turned_away": sessions.was_turned_away(request),
    }
    return render(request, "signin/password.html", context)


def _recovery_page(request: HttpRequest, recovery_codes: list[str]) -> HttpResponse:
    """The answer to the post itself, so that the codes are stored nowhere on their way."""
    context = {"title": _("Your recovery codes"), "codes": recovery_codes}
    return render(request, "signin/recovery.html", context)


@allow(*EVERYONE)
def own_security(request: HttpRequest) -> HttpResponse:
    user = signed_in(request)
    access = Access.of(user)
    form = PasswordAndCodeForm(request.POST if request.method == "POST" else None)
    if TOOK_LAST_CODE in request.session and not access.recovery_hashes:
        del form.fields["code"]
    if form.is_valid():
        try:
            if "code" in form.fields:
                confirm_both(request, form.cleaned_data["password"], form.cleaned_data["code"])
            else:
                confirm_password(request)
            request.session.pop(TOOK_LAST_CODE, None)
            if request.POST.get("step") != "remove":
                return _recovery_page(request, services.renew_recovery_codes(user=user))
            services.remove_factor(actor=user, user=user)
            messages.success(request, _("Two-step sign-in turned off"))
            return redirect("own_security")
        except ValidationError as error:
            form.add_error(None, error)
    context = {
        "title": _("Sign-in security"),
        "form": form,
        "has_factor": bool(access.secret),
        "codes_left": len(access.recovery_hashes),
        "required": policy_of(request).requires_factor_of(user),
        "history": history(request, access),
    }
    return render(request, "signin/own.html", context)


def _qr_code(link: str) -> str:
    import segno

    return segno.make_qr(link, error="m").svg_data_uri(scale=4, light="#fff")


@allow(*EVERYONE)
def factor_setup(request: HttpRequest) -> HttpResponse:
    user = signed_in(request)
    if Access.of(user).secret:
        return redirect("own_security")
    secret = request.session.setdefault(_OFFERED, codes.new_secret())
    form = SetUpForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            confirm_password(request)
            recovery_codes = services.add_factor(
                user=user,
                secret=secret,
                typed=form.cleaned_data["code"],
                session=request.session.session_key,
            )
            del request.session[_OFFERED]
            request.session.cycle_key()
            return _recovery_page(request, recovery_codes)
        except ValidationError as error:
            form.add_error(None, error)
    link = codes.app_link(secret, lab=say(lab_of(request).name), username=user.username)
    context = {
        "title": _("Set up two-step sign-in"),
        "form": form,
        "qr_code": _qr_code(link),
        "secret": codes.in_fours(secret, " "),
        "turned_away": sessions.was_turned_away(request),
    }
    return render(request, "signin/setup.html", context)
