from django.urls import path

from labcal.core.sealing import views

urlpatterns = [
    path("lab/seal/", views.detail, name="seal_detail"),
    path("lab/seal/edit/", views.edit, name="seal_edit"),
    path("lab/seal/load/", views.load_key, name="seal_load"),
    path("lab/seal/new/", views.make_key, name="seal_new"),
    path("lab/seal/<int:pk>.crt", views.public_certificate, name="seal_certificate"),
    path("lab/seal/stamp.png", views.stamp, name="seal_stamp"),
    path("accounts/signature/", views.own_signature, name="own_signature"),
    path("accounts/signature.png", views.own_signature_image, name="own_signature_image"),
    path("accounts/signature/remove/", views.remove_signature, name="signature_remove"),
]
