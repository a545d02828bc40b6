"""Opens the instrument whose label is scanned into any list's search box."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from labcal.core.access.guard import View, is_public
from labcal.core.access.middleware import Middleware
from labcal.core.pages.register import signed_in
from labcal.registers.instruments.codes import is_code, scanned_instrument


def opened_by(request: HttpRequest, text: str) -> HttpResponse | None:
    """The way to the instrument, if `text` is its label and this user may see it."""
    if not is_code(text):
        return None
    instrument, customer_id = scanned_instrument(text), signed_in(request).customer_id
    if not customer_id and instrument:
        return redirect(instrument)
    if not customer_id:
        messages.warning(request, _("That label is not one of this lab's, or was misread."))
    elif instrument and instrument.customer_id == customer_id:
        return redirect("portal_instrument", instrument.pk)
    else:  # the same for another customer's as for another lab's
        messages.warning(request, _("None of your instruments has that label."))
    return None


class ScanMiddleware(Middleware):
    """It comes after the guard, so the user is signed in and may see the list."""

    def process_view(
        self, request: HttpRequest, view: View, args: object, kwargs: object
    ) -> HttpResponseBase | None:
        route = (request.resolver_match and request.resolver_match.url_name) or ""
        # A program and a field's list of choices want rows, and not another page.
        is_page = not (
            is_public(view) or route.endswith("_choices") or request.path.startswith("/api/")
        )
        if request.method == "GET" and is_page:
            return opened_by(request, request.GET.get("q", ""))
        return None
