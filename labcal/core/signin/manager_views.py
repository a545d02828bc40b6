"""The manager's policy, and each user's lock-out and second factor."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from labcal.core.access.guard import allow
from labcal.core.access.roles import Role
from labcal.core.accounts.models import User
from labcal.core.pages.errors import reporting_refusals
from labcal.core.pages.history import history
from labcal.core.pages.paging import page_of
from labcal.core.pages.register import edit_page, facts, signed_in
from labcal.core.signin import lockout, services
from labcal.core.signin.forms import PolicyForm
from labcal.core.signin.models import Access, Policy
from labcal.core.signin.reauthentication import confirm_password

_PAGE_SIZE = 50


def _under_policy(title: object) -> dict[str, object]:
    return {"title": title, "list_title": _("Sign-in policy"), "list_url": reverse("signin_policy")}


@allow(Role.MANAGER)
def policy_page(request: HttpRequest) -> HttpResponse:
    policy, users = Policy.current(), User.objects.filter(is_active=True)
    with_factor = Access.objects.filter(user=OuterRef("pk")).exclude(secret="")
    listed = users.select_related("customer").annotate(has_factor=Exists(with_factor))
    context = {
        "title": _("Sign-in policy"),
        "edit_url": reverse("signin_policy_edit"),
        "facts": facts(policy, PolicyForm.Meta.fields),
        "locked": lockout.locked_until(users).items(),
        "users": page_of(listed, request.GET.get("page"), _PAGE_SIZE),
        "history": history(request, policy),
    }
    return render(request, "signin/policy.html", context)


@allow(Role.MANAGER)
def policy_edit(request: HttpRequest) -> HttpResponse:
    def save(request: HttpRequest, form: PolicyForm) -> None:
        seen = form.cleaned_data["seen"]
        services.save_policy(actor=signed_in(request), policy=form.instance, seen=seen)

    context = _under_policy(_("Sign-in policy"))
    return edit_page(request, PolicyForm, Policy.current(), save, "pages/form.html", context)


@allow(Role.MANAGER)
def user_security(request: HttpRequest, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    access = Access.of(user)
    context = _under_policy(user) | {
        "subject": user,
        "locked_until": lockout.locked_until([user]).get(user),
        "has_factor": bool(access.secret),
        "codes_left": len(access.recovery_hashes),
        "history": history(request, access),
    }
    return render(request, "signin/user.html", context)


@allow(Role.MANAGER)
@require_POST
def unlock(request: HttpRequest, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    with reporting_refusals(request):
        # Or whoever finds a manager's screen open could guess at their password without end.
        if user == request.user:
            raise ValidationError(_("Another manager must do this for you."))
        services.unlock(actor=signed_in(request), user=user)
        messages.success(request, _("%(user)s may sign in again.") % {"user": user})
    return redirect("signin_policy")


@allow(Role.MANAGER)
@require_POST
def reset_factor(request: HttpRequest, pk: int) -> HttpResponse:
    user = get_object_or_404(User, pk=pk)
    with reporting_refusals(request):
        if user == request.user:
            raise ValidationError(_("Another manager must do this for you."))
        confirm_password(request)
        services.remove_factor(actor=signed_in(request), user=user)
        messages.success(request, _("Two-step sign-in reset"))
    return redirect("user_security", pk)
