from django import template

from labcal.core.jobs.models import Run
from labcal.operations import health, recompute
from labcal.operations.backups import copies

register = template.Library()


@register.inclusion_tag("operations/alarms.html")
def alarms() -> dict[str, object]:
    runs = Run.objects.in_bulk()
    return {
        "alarms": list(health.alarms(runs)),
        "recomputed": recompute.needs_attention(),
        "backup_warning": copies.warning(runs),
    }
