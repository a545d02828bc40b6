from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from django.db import Error

from labcal.compute.text import InputError
from labcal.core.jobs import runs
from labcal.operations.backups import copies, key_passphrase, keys, passphrases
from labcal.operations.backups.create import back_up, failure
from labcal.operations.management.database import require_lab
from labcal.operations.management.passphrase import ArchiveCommand


class Command(ArchiveCommand):
    help = "Writes the whole lab and its keys to one file. With a passphrase, it is encrypted."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--ask-passphrase", action="store_true", help="Ask at the terminal.")
        parser.add_argument("--replace", action="store_true", help="Replace a backup of that name.")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            require_lab()
        except Error as error:
            raise failure(error) from error
        path = Path(options["file"]).absolute()
        try:
            if options["ask_passphrase"]:
                passphrase: str | None = passphrases.asked(twice=True)
            else:
                passphrase = passphrases.given(options["passphrase_file"])
            made = back_up(path=path, passphrase=passphrase, replace=options["replace"])
            made.require_sound()
        except InputError as error:
            runs.note("backup", str(error), failed=True)
            raise
        runs.note("backup", str(made))
        copies.note_file(path, is_encrypted=made.is_encrypted)
        self.stdout.write(f"Wrote {made}")
        if not passphrase:
            self.stdout.write(
                "Keep it private, and keep the key passphrase away from this computer. It is in "
                f"{Path(settings.DATA_DIR) / key_passphrase.FILE}, and on the manager's page "
                "“Backups”. To encrypt the whole backup, add --ask-passphrase or --passphrase-file."
            )
        if keys.lacks_seal_key():
            self.stdout.write("The seal's private key is not in the data folder, so it is lacking.")
        self.stdout.write(f"Its trail ends at {made.manifest.head}")
