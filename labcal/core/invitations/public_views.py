"""The pages of someone who cannot sign in."""

from functools import partial

from django.contrib import messages
from django.contrib.auth import logout
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from labcal.compute.text import Text
from labcal.core.access.guard import public
from labcal.core.invitations import services
from labcal.core.invitations.forms import PasswordForm, ResetForm
from labcal.core.invitations.models import Link
from labcal.core.mail import background
from labcal.core.pages.language import say
from labcal.core.pages.rates import limited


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
