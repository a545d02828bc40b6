from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from labcal.access.guard import public
from labcal.accounts import views

urlpatterns = [
    path(
        "accounts/login/",
        public(LoginView.as_view(template_name="accounts/login.html")),
        name="login",
    ),
    path("accounts/logout/", public(LogoutView.as_view()), name="logout"),
    path("accounts/password/", views.change_password, name="change_password"),
    path("setup/<str:token>/", views.setup, name="setup"),
    path("lab/", views.lab_detail, name="lab_detail"),
    path("lab/edit/", views.lab_edit, name="lab_edit"),
    path("lab/logo.png", views.lab_image, {"name": "logo"}, name="lab_logo"),
    path("lab/mark.png", views.lab_image, {"name": "mark"}, name="lab_mark"),
    *views.Users().urls("users"),
]
