from django.urls import path

from labcal.methods import capabilities, views

urlpatterns = [
    *views.Methods().urls("procedures"),
    path("procedures/<int:pk>/blank.pdf", views.blank_record, name="method_blank"),
    *capabilities.Capabilities().urls("cmc"),
]
