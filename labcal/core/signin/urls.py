from django.contrib.auth.views import LogoutView
from django.urls import path

from labcal.core.access.guard import public
from labcal.core.signin import views

urlpatterns = [
    path("accounts/login/", views.sign_in, name="login"),
    path("accounts/login/code/", views.enter_code, name="login_code"),
    path("accounts/login/again/", views.resume, name="login_again"),
    path("accounts/logout/", public(LogoutView.as_view()), name="logout"),
    path("accounts/session/", views.session_state, name="session_state"),
    path("accounts/password/", views.change_password, name="change_password"),
    path("accounts/security/", views.own_security, name="own_security"),
    path("accounts/security/setup/", views.factor_setup, name="factor_setup"),
    path("lab/sign-in/", views.policy_page, name="signin_policy"),
    path("lab/sign-in/edit/", views.policy_edit, name="signin_policy_edit"),
    *views.Users().urls("users"),
    path("users/<int:pk>/security/", views.user_security, name="user_security"),
    path("users/<int:pk>/unlock/", views.unlock, name="user_unlock"),
    path("users/<int:pk>/reset-factor/", views.reset_factor, name="user_reset_factor"),
]
