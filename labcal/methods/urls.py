from django.urls import path

from labcal.methods import views

urlpatterns = [
    *views.Methods().urls("procedures"),
    path("procedures/<int:pk>/blank.pdf", views.blank_record, name="method_blank"),
]
