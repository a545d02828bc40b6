from django.urls import path

from labcal.registers.methods import capabilities, views

urlpatterns = [
    *views.Methods().urls("procedures"),
    path("procedures/<int:pk>/blank.pdf", views.blank_record, name="method_blank"),
    path("procedures/versions/<int:pk>/", views.version_detail, name="method_version"),
    path("procedures/versions/<int:pk>/file", views.version_file, name="method_version_file"),
    path("procedures/schema.json", views.json_schema, name="procedure_schema"),
    *capabilities.Capabilities().urls("cmc"),
]
