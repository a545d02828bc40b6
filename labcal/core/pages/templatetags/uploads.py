from django import template
from django.forms.utils import flatatt

from labcal.config.routes import UPLOAD_MB
from labcal.core.pages.forms import limit_attributes

register = template.Library()


@register.simple_tag
def upload_limit(limit: int | str) -> str:
    """For a file input that is no `UploadField`: megabytes, or the name of its form's route."""
    return flatatt(limit_attributes(UPLOAD_MB[limit] if isinstance(limit, str) else limit))
