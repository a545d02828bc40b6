from django.urls import path

from labcal.registers.standards import views

urlpatterns = [
    *views.Standards().urls("standards"),
    *views.Certificates().urls("standards/certificates"),
    path("standards/certificates/<int:pk>/scan", views.scan, name="standard_certificate_scan"),
]
