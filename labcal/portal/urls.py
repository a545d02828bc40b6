from django.urls import path

from labcal.portal import views

urlpatterns = [
    path("", views.certificates, name="portal"),
    path("certificates/<int:pk>/certificate.pdf", views.download, name="portal_pdf"),
]
