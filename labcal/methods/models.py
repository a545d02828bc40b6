from functools import lru_cache

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.audit import files
from labcal.audit.models import StoredFile
from labcal.pages.language import say
from labcal.procedures import parse_procedure
from labcal.procedures.schema import Procedure


@lru_cache(maxsize=64)
def stored_procedure(digest: str) -> Procedure:
    """The procedure whose file has this hash, which is how records and snapshots name it."""
    return parse_procedure(files.load(digest).decode())


class Method(models.Model):
    """A specification that the lab works to. `source` is the version that new records take."""

    slug = models.SlugField(_("identifier"), unique=True)
    version = models.PositiveIntegerField(_("version"))
    source = models.ForeignKey(StoredFile, models.PROTECT, related_name="+", verbose_name=_("file"))
    own_designation = models.CharField(
        _("the lab's designation"),
        max_length=80,
        blank=True,
        help_text=_("Printed in place of the specification's own number."),
    )

    class Meta:
        verbose_name = _("procedure")
        verbose_name_plural = _("procedures")
        ordering = ["slug"]

    def __str__(self) -> str:
        return say(self.procedure.title)

    def get_absolute_url(self) -> str:
        return reverse("method_detail", args=[self.pk])

    @property
    def procedure(self) -> Procedure:
        return stored_procedure(self.source_id)

    @property
    def designation(self) -> str:
        return self.own_designation or self.procedure.designation
