from collections.abc import Mapping

from django.db import models
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from labcal.compute.text import Text

IN_ENGLISH = _("Optional. For certificates and pages in English.")


class DocumentLanguage(models.TextChoices):
    BOTH = "both", _("Chinese and English")
    ZH = "zh", _("Chinese")
    EN = "en", _("English")


def say(text: Text | Mapping[str, str] | str) -> str:
    """Bilingual text in the language of the page."""
    return Text.of(text).say(get_language())
