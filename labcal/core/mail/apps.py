from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class MailConfig(AppConfig):
    name = "labcal.core.mail"
    trail_verbs = {
        "mailed": _("Email sent"),
        "mail_failed": _("The email could not be sent"),
        "mail_dropped": _("The email no longer applied"),
        "mail_retried": _("Asked for the email to be sent again"),
        "mail_settled": _("The email was dealt with by staff"),
    }
