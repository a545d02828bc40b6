"""Signing in, on its own page or on one that the idle time-out has covered."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme, urlencode
from django.utils.translation import gettext as _
from django.views.decorators.csrf import ensure_csrf_cookie
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from labcal.core.access.guard import public
from labcal.core.pages.rates import too_many, wait_message
from labcal.core.pages.register import signed_in
from labcal.core.signin import sessions, steps
from labcal.core.signin.forms import CodeForm, ResumeForm, SignInForm
from labcal.core.signin.middleware import policy_of


def _next(request: HttpRequest) -> str:
    asked = request.POST.get("next") or request.GET.get("next", "")
    is_own = url_has_allowed_host_and_scheme(asked, {request.get_host()}, request.is_secure())
    return asked if is_own and asked.isprintable() and "/" in asked else reverse("home")


def _onward(request: HttpRequest, route: str) -> str:
    return f"{reverse(route)}?{urlencode({'next': _next(request)})}"


@public
@sensitive_post_parameters()
def sign_in(request: HttpRequest) -> HttpResponseBase:
    form = SignInForm(request, request.POST if request.method == "POST" else None)
    if form.is_bound and (seconds := steps.wait_before(request)):
        return too_many(request, seconds)
    if steps.take_password(request, form):
        done = request.user.is_authenticated
        onward = _next(request) if done else _onward(request, "login_code")
        return steps.remembering(request, redirect(onward))
    if sessions.was_idle(request):
        messages.info(request, _("You were signed out after being idle."))
    return render(request, "accounts/login.html", {"form": form, "next": _next(request)})


@public
@sensitive_post_parameters()
def enter_code(request: HttpRequest) -> HttpResponseBase:
    if not (user := steps.waiting_user(request)):
        return redirect(_onward(request, "login"))
    form = CodeForm(request.POST if request.method == "POST" else None)
    if form.is_bound and (seconds := steps.wait_before(request)):
        return too_many(request, seconds)
    if steps.take_code(request, user, form):
        onward = "own_security" if steps.TOOK_LAST_CODE in request.session else _next(request)
        return steps.remembering(request, redirect(onward))
    context = {"title": _("Two-step sign-in"), "form": form, "next": _next(request)}
    return render(request, "signin/code.html", context)


@public
@require_POST
@sensitive_post_parameters()
def resume(request: HttpRequest) -> HttpResponseBase:
    """The same steps for a page's script. The answer names the step that is owed, if any."""
    if seconds := steps.wait_before(request):
        answer = {"owed": "password", "error": wait_message(seconds)}
        return JsonResponse(answer, status=429, headers={"Retry-After": str(seconds)})
    form: forms.Form
    if "code" not in request.POST:
        form = ResumeForm(request, request.POST)
        passed = steps.take_password(request, form)
        owed = "code" if passed else "password"
    elif user := steps.waiting_user(request):
        form = CodeForm(request.POST)
        passed, owed = steps.take_code(request, user, form), "code"
    else:
        return JsonResponse({"owed": "password", "error": _("That took too long. Start again.")})
    if passed and request.user.is_authenticated:
        return steps.remembering(request, JsonResponse({"owed": "", "error": ""}))
    error = " ".join(str(message) for messages in form.errors.values() for message in messages)
    return JsonResponse({"owed": owed, "error": error})


@public
@ensure_csrf_cookie
def session_state(request: HttpRequest) -> HttpResponseBase:
    """Who is signed in, and for how many seconds more if they stay idle."""
    if not request.user.is_authenticated:
        return JsonResponse({"owner": "", "left": 0})
    left = sessions.seconds_left(request, policy_of(request))
    return JsonResponse({"owner": sessions.owner_of(signed_in(request)), "left": left})
