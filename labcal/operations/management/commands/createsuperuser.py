from typing import Any

from django.core.management.base import BaseCommand, CommandError


class Command(BaseCommand):
    help = "Not used: Django's own would make a user that the trail does not know."

    def handle(self, *args: Any, **options: Any) -> None:
        raise CommandError(
            "labcal has no superuser. “labcal serve” prints the link that makes the first manager.",
            returncode=2,
        )
