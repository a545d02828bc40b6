from django.urls import path

from labcal.core.invitations import views

urlpatterns = [
    path("accounts/reset/", views.password_reset, name="password_reset"),
    path("accounts/set-password/", views.set_password, name="set_password"),
    path("users/invite/", views.invite, name="user_invite"),
    path("users/<int:pk>/link/", views.renew, name="link_renew"),
    path("users/<int:pk>/link/cancel/", views.cancel, name="link_cancel"),
    path("users/<int:pk>/address/", views.correct_address, name="user_address"),
    path("customers/<int:pk>/invite/", views.invite_for_customer, name="customer_invite"),
    path("links/<int:pk>/", views.detail, name="link_detail"),
]
