from django.urls import path

from labcal.desk.workbench import views

urlpatterns = [
    path("", views.home, name="home"),
    path("figures/", views.figures_page, name="figures"),
    path("validation/", views.validation_page, name="validation"),
    path("validation/report.pdf", views.validation_report, name="validation_pdf"),
    path("trail/", views.whole_trail, name="trail"),
    path("trail/export/", views.export_trail, name="trail_export"),
    path("trail/people/", views.trail_people, name="trail_people"),
]
