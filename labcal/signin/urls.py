from django.contrib.auth.views import LogoutView
from django.urls import path

from labcal.access.guard import public
from labcal.signin import manager_pages, own_pages, user_pages, views

urlpatterns = [
    path("accounts/login/", views.sign_in, name="login"),
    path("accounts/login/code/", views.enter_code, name="login_code"),
    path("accounts/login/again/", views.resume, name="login_again"),
    path("accounts/logout/", public(LogoutView.as_view()), name="logout"),
    path("accounts/session/", views.session_state, name="session_state"),
    path("accounts/password/", own_pages.change_password, name="change_password"),
    path("accounts/security/", own_pages.own_security, name="own_security"),
    path("accounts/security/setup/", own_pages.factor_setup, name="factor_setup"),
    path("lab/sign-in/", manager_pages.policy_page, name="signin_policy"),
    path("lab/sign-in/edit/", manager_pages.policy_edit, name="signin_policy_edit"),
    *user_pages.Users().urls("users"),
    path("users/<int:pk>/security/", manager_pages.user_security, name="user_security"),
    path("users/<int:pk>/unlock/", manager_pages.unlock, name="user_unlock"),
    path("users/<int:pk>/reset-factor/", manager_pages.reset_factor, name="user_reset_factor"),
]
