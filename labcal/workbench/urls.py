from django.urls import path

from labcal.workbench import validation, views

urlpatterns = [
    path("", views.home, name="home"),
    path("validation/", validation.page, name="validation"),
    path("validation/report.pdf", validation.pdf, name="validation_pdf"),
]
