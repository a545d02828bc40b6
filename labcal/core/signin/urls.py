from django.contrib.auth.views import LogoutView
from django.urls import path

from labcal.core.access.guard import public
from labcal.core.signin import account_views, manager_views, user_views, views

urlpatterns = [
    path("accounts/login/", views.sign_in, name="login"),
    path("accounts/login/code/", views.enter_code, name="login_code"),
    path("accounts/login/again/", views.resume, name="login_again"),
    path("accounts/logout/", public(LogoutView.as_view()), name="logout"),
    path("accounts/session/", views.session_state, name="session_state"),
    path("accounts/password/", account_views.change_password, name="change_password"),
    path("accounts/security/", account_views.own_security, name="own_security"),
    path("accounts/security/setup/", account_views.factor_setup, name="factor_setup"),
    path("lab/sign-in/", manager_views.policy_page, name="signin_policy"),
    path("lab/sign-in/edit/", manager_views.policy_edit, name="signin_policy_edit"),
    *user_views.Users().urls("users"),
    path("users/<int:pk>/security/", manager_views.user_security, name="user_security"),
    path("users/<int:pk>/unlock/", manager_views.unlock, name="user_unlock"),
    path("users/<int:pk>/reset-factor/", manager_views.reset_factor, name="user_reset_factor"),
]
