from itertools import chain
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from labcal.audit.models import TrailEntry
from labcal.audit.verification import file_faults, trail_faults
from labcal.methods.verification import version_faults
from labcal.operations.management.database import require_lab
from labcal.review.verification import snapshot_faults


class Command(BaseCommand):
    help = "Checks the trail, the snapshots and the stored files against their hashes."

    def handle(self, *args: Any, **options: Any) -> None:
        require_lab()
        for fault in chain(trail_faults(), snapshot_faults(), file_faults(), version_faults()):
            raise CommandError(fault)
        head = TrailEntry.objects.order_by("sequence").last()
        ending = f" The trail ends at entry {head.sequence}, {head.hash}." if head else ""
        self.stdout.write(
            f"The trail, the snapshots and the files agree with their hashes.{ending}"
        )
