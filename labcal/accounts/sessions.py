from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session

from labcal.accounts.models import User


def end_sessions(user: User, *, but: str | None = None) -> None:
    """A new password needs no call: Django ends every session that knew the old one."""
    for session in Session.objects.exclude(pk=but or ""):
        if session.get_decoded().get(SESSION_KEY) == str(user.pk):
            session.delete()
