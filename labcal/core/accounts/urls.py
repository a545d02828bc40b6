from django.urls import path

from labcal.core.accounts import views
from labcal.core.pages.rates import limited

urlpatterns = [
    path("setup/<str:token>/", limited("setup", per_minute=20)(views.setup), name="setup"),
    path("lab/", views.lab_detail, name="lab_detail"),
    path("lab/edit/", views.lab_edit, name="lab_edit"),
    path("lab/logo.png", views.lab_image, {"name": "logo"}, name="lab_logo"),
    path("lab/mark.png", views.lab_image, {"name": "mark"}, name="lab_mark"),
]
