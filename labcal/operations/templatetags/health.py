from django import template

from labcal.operations import health, recomputing

register = template.Library()


@register.inclusion_tag("operations/alarms.html")
def alarms() -> dict[str, object]:
    return {"alarms": list(health.alarms()), "recomputed": recomputing.needs_attention()}
