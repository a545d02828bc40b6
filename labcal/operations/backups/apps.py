from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BackupsConfig(AppConfig):
    name = "labcal.operations.backups"
    trail_verbs = {
        "restored": _("Restored from a backup"),
        "numbers_confirmed": _("Last certificate number confirmed"),
        "backup_downloaded": _("Backup downloaded"),
        "backup_copied": _("The last backup is copied elsewhere"),
        "key_passphrase_shown": _("Key passphrase shown"),
        "mail_held": _("Email held back after a restore"),
    }
    trail_facts = {
        "lab.backup": _("The backup was made"),
        "lab.head": _("End of its trail"),
        "lab.number": _("Last number that went out"),
        "lab.series": _("Run of numbers"),
        "lab.serial": _("Place in that run"),
        "lab.year": _("Year"),
        "lab.last_on_file": _("Last number in the backup"),
        "lab.skipped": _("Numbers skipped"),
    }
