from django.urls import path

from labcal.quality.tracing import views

urlpatterns = [
    path("certificates/<int:pk>/trace/", views.certificate_trace, name="certificate_trace"),
    path(
        "certificates/<int:pk>/trace/scans/<int:standard_id>",
        views.frozen_scan,
        name="certificate_trace_scan",
    ),
    path(
        "certificates/<int:pk>/trace/files/<slug:part>",
        views.frozen_file,
        name="certificate_trace_file",
    ),
    path("standards/<int:pk>/trace/", views.standard_trace, name="standard_trace"),
    path("standards/<int:pk>/shift/", views.try_shift, name="standard_shift"),
    path("standards/<int:pk>/findings/", views.record, name="finding_record"),
    path("findings/<int:pk>/", views.finding_detail, name="finding_detail"),
    path("findings/<int:pk>/amend/", views.amend, name="finding_amend"),
    path("findings/<int:pk>/withdraw/", views.withdraw, name="finding_withdraw"),
]
