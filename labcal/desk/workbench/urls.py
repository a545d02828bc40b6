from django.urls import path

from labcal.desk.workbench import figures_views, validation, views

urlpatterns = [
    path("", views.home, name="home"),
    path("figures/", figures_views.page, name="figures"),
    path("validation/", validation.page, name="validation"),
    path("validation/report.pdf", validation.pdf, name="validation_pdf"),
]
