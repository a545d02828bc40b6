from django.core.management.base import CommandError

from labcal.core.accounts.models import User
from labcal.operations.management.database import require_lab, require_migrated


def named_user(username: str) -> User:
    require_lab()
    require_migrated()
    if not (user := User.objects.filter(username=username).first()):
        raise CommandError(f"There is no user “{username}”.", returncode=2)
    return user
