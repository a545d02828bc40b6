from functools import lru_cache

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.audit import files
from labcal.audit.models import StoredFile
from labcal.compute.units import parse_amount, with_unit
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


class Capability(models.Model):
    """One row of the CMC table: the least U that the lab reports for a quantity and range."""

    method = models.ForeignKey(
        Method, models.PROTECT, related_name="capabilities", verbose_name=_("procedure")
    )
    quantity = models.CharField(_("quantity"), max_length=40)
    range_low = models.CharField(_("range from"), max_length=30)
    range_high = models.CharField(_("range to"), max_length=30)
    range_unit = models.CharField(_("unit of the range"), max_length=20)
    absolute = models.CharField(
        _("U as an amount"), max_length=40, blank=True, help_text=_("With its unit: 0.2 kPa")
    )
    percent = models.CharField(
        _("U in per cent"),
        max_length=30,
        blank=True,
        help_text=_("Of the measured value; added to the amount"),
    )
    is_retired = models.BooleanField(_("no longer used"), default=False)

    class Meta:
        verbose_name = _("row of the CMC table")
        verbose_name_plural = _("CMC table")
        ordering = ["method", "quantity", "pk"]

    def __str__(self) -> str:
        return f"{self.show_quantity(self.quantity)} {self.extent}"

    def get_absolute_url(self) -> str:
        return reverse("capability_detail", args=[self.pk])

    def show_quantity(self, name: str) -> str:
        quantity = self.method.procedure.quantities.get(name)
        return say(quantity.label) if quantity else name

    @property
    def extent(self) -> str:
        return with_unit(f"({self.range_low}~{self.range_high})", self.range_unit)

    @property
    def uncertainty(self) -> str:
        terms = [parse_amount(self.absolute).shown] if self.absolute else []
        return "U = " + " + ".join(terms + ([f"{self.percent} %"] if self.percent else []))
