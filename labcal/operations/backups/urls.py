from django.urls import path

from labcal.operations.backups import views

urlpatterns = [
    path("backups/", views.page, name="backups"),
    path("backups/download/", views.download, name="backup_download"),
    path("backups/key-passphrase/", views.key_passphrase, name="backup_key_passphrase"),
    path("backups/copied/", views.copied, name="backup_copied"),
    path("restored/", views.confirm_numbers, name="confirm_numbers"),
]
