from typing import Any

from django.core.management.base import BaseCommand, CommandParser

from labcal.core.access.roles import Program
from labcal.core.signin import services
from labcal.core.signin.models import Access
from labcal.operations.management.database import named_user


class Command(BaseCommand):
    help = "Ends a user's lock-out, and logs that in the trail. For a manager who is shut out."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")
        parser.add_argument(
            "--reset-two-step",
            action="store_true",
            help="also turn off two-step sign-in, for a lost phone",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        actor, user = Program("labcal unlock"), named_user(options["username"])
        was_locked = services.unlock(actor=actor, user=user)
        self.stdout.write(f"{user} {'is unlocked' if was_locked else 'was not locked out'}.")
        if not Access.of(user).secret:
            return
        if options["reset_two_step"]:
            services.remove_factor(actor=actor, user=user)
            self.stdout.write("Two-step sign-in is turned off.")
        else:
            self.stdout.write("Two-step sign-in stays on. --reset-two-step turns it off.")
