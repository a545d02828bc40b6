from django.urls import path

from labcal.backups import pages, views

urlpatterns = [
    path("backups/", pages.page, name="backups"),
    path("backups/download/", pages.download, name="backup_download"),
    path("backups/key-passphrase/", pages.key_passphrase, name="backup_key_passphrase"),
    path("backups/copied/", pages.copied, name="backup_copied"),
    path("restored/", views.confirm_numbers, name="confirm_numbers"),
]
