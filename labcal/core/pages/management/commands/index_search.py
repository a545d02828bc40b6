from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import connection

from labcal.core.audit import trigrams


class Command(BaseCommand):
    help = "Adds the search indexes that PostgreSQL lacks. Writing waits while it runs."

    def handle(self, *args: Any, **options: Any) -> None:
        lacking = trigrams.missing()
        for index in lacking:
            index.create(connection)
        if trigrams.missing():
            raise CommandError(
                "The database lacks the extension pg_trgm, and this user may not create it. Have "
                "its administrator run CREATE EXTENSION pg_trgm, then run this again.",
                returncode=2,
            )
        self.stdout.write(f"Search indexes added: {len(lacking)}.")
