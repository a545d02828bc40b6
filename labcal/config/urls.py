from django.urls import include, path
from django.views.i18n import set_language

from labcal.access.guard import public
from labcal.operations import jobs_page, recomputing
from labcal.operations.views import healthz

urlpatterns = [
    path("", include("labcal.workbench.urls")),
    path("", include("labcal.workbench.trail_urls")),
    path("", include("labcal.tracing.urls")),
    path("", include("labcal.signin.urls")),
    path("", include("labcal.invitations.urls")),
    path("", include("labcal.mail.urls")),
    path("", include("labcal.sealing.urls")),
    path("", include("labcal.accounts.urls")),
    path("", include("labcal.instruments.urls")),
    path("", include("labcal.standards.urls")),
    path("", include("labcal.calibrations.urls")),
    path("", include("labcal.averages.urls")),
    path("", include("labcal.methods.urls")),
    path("procedures/", include("labcal.authoring.urls")),
    path("records/", include("labcal.review.urls")),
    path("", include("labcal.certificates.urls")),
    path("", include("labcal.backups.urls")),
    path("", include("labcal.importing.urls")),
    path("", include("labcal.batches.urls")),
    path("", include("labcal.labels.urls")),
    path("", include("labcal.orders.urls")),
    path("", include("labcal.due.urls")),
    path("", include("labcal.drift.urls")),
    path("", include("labcal.checks.urls")),
    path("", include("labcal.authorisations.urls")),
    path("", include("labcal.api.urls")),
    path("portal/", include("labcal.portal.urls")),
    path("language/", public(set_language), name="set_language"),
    path("validation/recomputed/", recomputing.page, name="recomputed"),
    path("jobs/", jobs_page.page, name="jobs"),
    path("jobs/<slug:name>/run/", jobs_page.run_now, name="job_run"),
    path("healthz", healthz, name="healthz"),
]

handler403 = "labcal.pages.errors.forbidden"
handler404 = "labcal.pages.errors.not_found"
