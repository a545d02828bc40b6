from django.urls import path, re_path

from labcal.outside.api import token_views
from labcal.outside.api.authentication import gate

urlpatterns = [
    path("accounts/tokens/", token_views.own_tokens, name="own_tokens"),
    path("tokens/", token_views.token_list, name="token_list"),
    path("tokens/<int:pk>/revoke/", token_views.revoke, name="token_revoke"),
    re_path(r"^api(?:/(?P<rest>[\s\S]*))?\Z", gate, name="api"),
]
