from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class InvitationsConfig(AppConfig):
    name = "labcal.core.invitations"
    trail_verbs = {
        "invited": _("Invited"),
        "reset_asked": _("Link made to reset the password"),
        "link_used": _("Link used"),
        "link_ended": _("Link cancelled"),
    }

    def ready(self) -> None:
        from labcal.core.invitations.emails import write
        from labcal.core.invitations.models import Purpose
        from labcal.core.mail.emails import KINDS, EmailKind

        for purpose in Purpose:
            KINDS[purpose.value] = EmailKind(purpose.label, write, is_only_a_link=True)
