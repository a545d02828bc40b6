from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SigninConfig(AppConfig):
    name = "labcal.core.signin"
    trail_verbs = {
        "signed_in": _("Signed in"),
        "locked_out": _("Locked out"),
        "unlocked": _("Unlocked"),
        "factor_added": _("Two-step sign-in turned on"),
        "factor_removed": _("Two-step sign-in turned off"),
        "factor_reset": _("Two-step sign-in reset"),
        "codes_renewed": _("New recovery codes made"),
        "code_used": _("Recovery code used"),
    }

    def ready(self) -> None:
        from labcal.core.mail.emails import KINDS, EmailKind
        from labcal.core.signin.temporary_passwords import MAIL_KIND, write_letter

        KINDS[MAIL_KIND] = EmailKind(_("Password set"), write_letter)
