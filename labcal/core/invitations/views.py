"""The staff's pages, and the public ones of someone who cannot sign in."""

from datetime import timedelta
from functools import partial
from typing import Any

from django.contrib import messages
from django.contrib.auth import logout
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.compute.text import Text
from labcal.core.access.guard import allow, public
from labcal.core.access.roles import REGISTRARS, Role, require_role
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.invitations import services
from labcal.core.invitations.forms import (
    AddressForm,
    CustomerInvitationForm,
    InvitationForm,
    PasswordForm,
    ResetForm,
)
from labcal.core.invitations.models import Link
from labcal.core.mail import background
from labcal.core.mail.emails import link_to_copy
from labcal.core.mail.models import Message
from labcal.core.pages.errors import reporting_refusals
from labcal.core.pages.language import say
from labcal.core.pages.rates import limited
from labcal.core.pages.register import signed_in, under, under_list

# How long the link's page keeps reloading to show what became of the email.
_WATCHED = timedelta(seconds=45)


def _page_of(request: HttpRequest, user: User) -> Any:
    """Only a manager can open a user's own page."""
    return user if Role.MANAGER in signed_in(request).roles else user.customer


def _invitation_page(
    request: HttpRequest, form_class: type[CustomerInvitationForm], user: User, **context: Any
) -> HttpResponse:
    form = form_class(request.POST if request.method == "POST" else None, instance=user)
    if form.is_bound:
        with trail.writing():  # so that what the form found unique still is
            if form.is_valid():
                language = form.cleaned_data["language"]
                return redirect(
                    services.invite(actor=signed_in(request), user=user, language=language)
                )
    context |= {"title": _("Invite a user"), "form": form, "mails": services.can_mail_links()}
    return render(request, "invitations/invite.html", context)


@allow(Role.MANAGER)
def invite(request: HttpRequest) -> HttpResponse:
    back = under_list(_("users").capitalize(), "user_list")
    return _invitation_page(request, InvitationForm, User(), **back)


@allow(*REGISTRARS)
def invite_for_customer(request: HttpRequest, pk: int) -> HttpResponse:
    from labcal.config.relations import customers

    customer = get_object_or_404(customers(), pk=pk)
    user = User(customer=customer)
    return _invitation_page(request, CustomerInvitationForm, user, **under(customer))


@allow(*REGISTRARS)
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    actor, link = signed_in(request), get_object_or_404(Link, pk=pk)
    require_role(actor, services.inviter_roles(link.user))
    message = Message.objects.get(kind=link.purpose, about_id=link.pk)
    back, is_live = _page_of(request, link.user), link.is_live
    context = {
        "title": link.get_purpose_display(),
        "subtitle": link.user,
        **under(back),
        "object": link,
        "is_live": is_live,
        "message": message,
        "is_watched": message.is_under_way and link.age < _WATCHED,
        "link": is_live and link.made_by == actor and link_to_copy(request, link.path),
    }
    return render(request, "invitations/link.html", context)


@allow(*REGISTRARS)
@require_POST
def renew(request: HttpRequest, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    with reporting_refusals(request):
        return redirect(services.renew(actor=signed_in(request), user_id=user.pk))
    return redirect(_page_of(request, user))


@allow(*REGISTRARS)
@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    services.cancel(actor=signed_in(request), user_id=user.pk)
    messages.success(request, _("This link no longer works"))
    return redirect(_page_of(request, user))


@allow(*REGISTRARS)
def correct_address(request: HttpRequest, pk: int) -> HttpResponse:
    actor, user = signed_in(request), get_object_or_404(User, pk=pk)
    require_role(actor, services.inviter_roles(user))
    back = _page_of(request, user)
    data = request.POST if request.method == "POST" else None
    form = AddressForm(data, initial={"email": user.email})
    if form.is_valid():
        link = services.correct_address(actor=actor, user_id=pk, email=form.cleaned_data["email"])
        messages.success(request, _("Saved."))
        return redirect(link or back)
    context = {
        "title": _("Correct the email address"),
        "subtitle": user,
        **under(back),
        "form": form,
    }
    return render(request, "pages/form.html", context)


@public
@limited("password_reset", per_minute=10)
def password_reset(request: HttpRequest) -> HttpResponse:
    form = ResetForm(request.POST if request.method == "POST" else None)
    if services.can_mail_links() and form.is_valid():
        # Even the look-up is done elsewhere, so the time of the answer tells nothing either.
        name, language = form.cleaned_data["name"], say(Text("en", "zh"))
        background.after_commit(partial(services.ask_for_reset, name=name, language=language))
        messages.success(
            request,
            _(
                "If that names a login with an email address, a link is on its way to it. "
                "It works for one hour. If nothing comes, ask the lab."
            ),
        )
        return redirect("login")
    context = {"title": _("Password reset"), "form": form, "mails": services.can_mail_links()}
    return render(request, "invitations/reset.html", context)


def _dead_link(request: HttpRequest) -> HttpResponse:
    context = {"title": _("This link no longer works")}
    return render(request, "invitations/dead.html", context, status=404)


@public
@limited("set_password", per_minute=20)
def set_password(request: HttpRequest) -> HttpResponse:
    """Opening the link does not use it up, since mail scanners open every link."""
    key = request.GET.get("key", "")
    if not (link := Link.opened_by(key)):
        return _dead_link(request)
    form = PasswordForm(request.POST if request.method == "POST" else None)
    if not form.is_valid():
        context = {"title": _("Choose your password"), "form": form, "owner": link.user}
        return render(request, "invitations/password.html", context)
    try:
        services.use(key=key, password=form.cleaned_data["password"])
    except ValidationError:
        return _dead_link(request)
    logout(request)  # whoever was signed in at this computer
    messages.success(
        request, _("Your password is set. Sign in as %(name)s.") % {"name": link.user.username}
    )
    return redirect("login")
