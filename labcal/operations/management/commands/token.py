import json
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from labcal.core.access.roles import Program
from labcal.core.pages.errors import refusals_in
from labcal.operations.management.database import named_user
from labcal.outside.api import tokens
from labcal.outside.api.token_views import TokenForm

_OPTIONS = {"name": "--name: ", "expires_on": "--expires: "}


class Command(BaseCommand):
    help = "Makes an API token for a user, prints it once, and logs that in the trail."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")
        parser.add_argument(
            "--name", default="labcal token", help="the computer or program that will hold it"
        )
        parser.add_argument(
            "--expires",
            default="",
            metavar="DATE",
            help="its last day; a year from now if not given",
        )
        parser.add_argument("--json", action="store_true", help="print it as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        user = named_user(options["username"])
        form = TokenForm({"name": options["name"], "expires_on": options["expires"]})
        del form.fields["password"]
        if form.is_valid():
            with refusals_in(form):
                token, secret = tokens.make(
                    actor=Program("labcal token"), user=user, **form.cleaned_data
                )
        for field, causes in form.errors.items():
            raise CommandError(f"{_OPTIONS.get(field, '')}{causes[0]}", returncode=2)
        facts = {"token": secret, "username": user.username}
        facts |= {"name": token.name, "expires_on": token.expires_on.isoformat()}
        self.stdout.write(json.dumps(facts) if options["json"] else secret)
