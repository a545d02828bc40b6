from typing import Any

from django import template

from labcal.certificates.numbers import is_held

register = template.Library()


@register.inclusion_tag("backups/waiting.html", takes_context=True)
def numbers_to_confirm(context: template.Context) -> dict[str, Any]:
    """For staff's pages. It shows nothing unless issuing waits after a restore."""
    return {"is_held": is_held(), "user": context["request"].user}
