from django.urls import path

from labcal.quality.drift import views

urlpatterns = [
    path("instruments/<int:pk>/drift/", views.instrument_drift, name="instrument_drift"),
]
