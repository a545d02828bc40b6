from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from labcal.core.access.guard import allow
from labcal.core.access.roles import STAFF
from labcal.core.pages.register import under
from labcal.quality.drift.results import past_calibrations
from labcal.quality.drift.series import series_of
from labcal.registers.instruments.models import Instrument

# Each one's snapshot is read.
CHARTED = 30


@allow(*STAFF)
def instrument_drift(request: HttpRequest, pk: int) -> HttpResponse:
    instrument = get_object_or_404(Instrument, pk=pk)
    valid = past_calibrations(pk, CHARTED)
    series = series_of(valid)
    context = {
        "title": _("Errors over the years"),
        **under(instrument),
        "issued": valid,
        "is_cut": len(valid) == CHARTED,
        "series": series,
        "is_drifting": any(each.significant for each in series),
    }
    return render(request, "drift/charts.html", context)
