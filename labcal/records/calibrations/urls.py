from django.urls import include, path

from labcal.records.calibrations import line_views, simulation, studies, views
from labcal.records.calibrations.autosave import views as autosave

_record = [
    path("", views.detail, name="calibration_detail"),
    path("entries/", autosave.save_entries, name="calibration_entries"),
    path("budget/", views.budget, name="calibration_budget"),
    path("lines/", line_views.picker, name="calibration_lines"),
    path("monte-carlo/", simulation.monte_carlo, name="calibration_monte_carlo"),
    path("submit/", views.submit, name="calibration_submit"),
    path("amend/", views.amend, name="calibration_amend"),
    path("history/", views.record_history, name="calibration_history"),
    path("record.pdf", views.print_record, name="calibration_pdf"),
    path("record.json", views.record_file, name="calibration_json"),
]

urlpatterns = [
    path("calibrations/", views.calibration_list, name="calibration_list"),
    path("calibrations/new/", views.begin, name="calibration_new"),
    path("calibrations/<int:pk>/", include(_record)),
    *studies.Studies().urls("studies"),
]
