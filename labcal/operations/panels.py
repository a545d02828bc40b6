from django.http import HttpRequest

from labcal.certificates.numbers import is_held
from labcal.core.jobs.models import Run
from labcal.operations import health, recompute
from labcal.operations.backups import copies


def numbers_to_confirm(request: HttpRequest) -> dict[str, object]:
    """It shows nothing unless issuing waits after a restore."""
    return {"is_held": is_held()}


def alarms(request: HttpRequest) -> dict[str, object]:
    runs = Run.objects.in_bulk()
    return {
        "alarms": list(health.alarms(runs)),
        "recomputed": recompute.needs_attention(runs.get(recompute.JOB)),
        "backup_warning": copies.warning(runs),
    }
