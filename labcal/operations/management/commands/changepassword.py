from getpass import getpass
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError, CommandParser

from labcal.core.access.roles import Program
from labcal.core.accounts.services import set_password
from labcal.core.audit import trail
from labcal.core.signin.temporary_passwords import note_password_set
from labcal.operations.management.database import named_user


class Command(BaseCommand):
    help = "Gives a user a password that works once, and ends their lock-out."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, **options: Any) -> None:
        actor, user = Program("labcal changepassword"), named_user(options["username"])
        password = getpass("New password: ")
        if password != getpass("Once more: "):
            raise CommandError("The two passwords differ. Try again.", returncode=2)
        try:
            validate_password(password, user)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages), returncode=2) from error
        with trail.writing():
            set_password(actor=actor, user=user, password=password, once=True)
            note_password_set(actor=actor, user=user)
        self.stdout.write(
            f"The password of {user} is changed. It works once, for them to choose their own."
        )
