from typing import Any

from django.core.management.base import BaseCommand

from labcal.core.mail.delivery import send_owed
from labcal.core.mail.models import Message


class Command(BaseCommand):
    help = "Sends the emails that are due in the outbox."

    def handle(self, *args: Any, **options: Any) -> None:
        sent = send_owed()
        self.stdout.write(
            f"{sent} sent, {Message.objects.exclude(due_at=None).count()} still owed."
        )
