from getpass import getpass
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError, CommandParser

from labcal.access.roles import Program
from labcal.accounts.models import User
from labcal.accounts.services import set_password
from labcal.operations.management.database import require_lab


class Command(BaseCommand):
    help = "Sets a user's password, and logs that in the trail. For a manager who is locked out."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, **options: Any) -> None:
        require_lab()
        if not (user := User.objects.filter(username=options["username"]).first()):
            raise CommandError(f"There is no user “{options['username']}”.", returncode=2)
        password = getpass("New password: ")
        if password != getpass("Once more: "):
            raise CommandError("The two passwords differ. Try again.", returncode=2)
        try:
            validate_password(password, user)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages), returncode=2) from error
        set_password(actor=Program("labcal changepassword"), user=user, password=password)
        self.stdout.write(f"The password of {user} is changed.")
