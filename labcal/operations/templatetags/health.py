from django import template

from labcal.backups import copies
from labcal.jobs.models import Run
from labcal.operations import health, recomputing

register = template.Library()


@register.inclusion_tag("operations/alarms.html")
def alarms() -> dict[str, object]:
    runs = Run.objects.in_bulk()
    return {
        "alarms": list(health.alarms(runs)),
        "recomputed": recomputing.needs_attention(),
        "backup_warning": copies.warning(runs),
    }
