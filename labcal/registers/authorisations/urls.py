from django.urls import path

from labcal.registers.authorisations import views

urlpatterns = [
    path("authorisations/", views.authorisation_list, name="authorisation_list"),
    path("authorisations/new/", views.grant, name="authorisation_new"),
    path("authorisations/required/", views.switch, name="authorisation_switch"),
    path("authorisations/<int:pk>/", views.detail, name="authorisation_detail"),
    path("authorisations/<int:pk>/end/", views.end, name="authorisation_end"),
]
