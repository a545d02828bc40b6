from functools import cached_property
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.compute.rounding import plain
from labcal.compute.text import Text
from labcal.compute.units import with_unit
from labcal.core.audit.models import StoredFile
from labcal.core.pages.language import IN_ENGLISH, say
from labcal.procedures.evaluation.shift import Shift, parse_shift
from labcal.procedures.evaluation.standard_file import parse_line
from labcal.registers.instruments.models import Named
from labcal.registers.methods.selectors import quantity_label
from labcal.registers.standards.lines import ShownLine, lines_in_words, shown_lines


class ReferenceStandard(Named):
    serial = models.CharField(
        _("identifying number"),
        max_length=60,
        unique=True,
        help_text=_("Its serial number, or the lab's own number for it."),
    )
    manufacturer = models.CharField(_("manufacturer"), max_length=200, blank=True)
    designation = models.CharField(_("model"), max_length=80, blank=True)
    out_of_service_from = models.DateField(
        _("out of service from"),
        null=True,
        blank=True,
        help_text=_("It cannot be used for a calibration on or after this date."),
    )
    notes = models.TextField(_("notes"), max_length=2000, blank=True)

    class Meta:
        verbose_name = _("reference standard")
        verbose_name_plural = _("reference standards")
        ordering = ["serial"]

    def __str__(self) -> str:
        return f"{say(self.names)} {self.serial}"

    def get_absolute_url(self) -> str:
        return reverse("standard_detail", args=[self.pk])


class StandardCertificate(models.Model):
    standard = models.ForeignKey(
        ReferenceStandard,
        models.PROTECT,
        related_name="certificates",
        verbose_name=_("reference standard"),
    )
    number = models.CharField(_("certificate number"), max_length=80)
    issuer = models.CharField(_("issued by"), max_length=200)
    issuer_en = models.CharField(
        _("issuer in English"), max_length=300, blank=True, help_text=IN_ENGLISH
    )
    valid_from = models.DateField(_("valid from"))
    valid_until = models.DateField(_("valid until"))
    lines = models.JSONField(_("quantities and ranges"))
    scan = models.ForeignKey(
        StoredFile, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("scan")
    )
    scan_name = models.CharField(_("name of the scan"), max_length=200, blank=True)
    is_withdrawn = models.BooleanField(
        _("withdrawn"),
        default=False,
        help_text=_("For a certificate entered by mistake, or recalled by its issuer."),
    )

    class Meta:
        verbose_name = _("certificate of a standard")
        verbose_name_plural = _("certificates of standards")
        ordering = ["-valid_from", "-pk"]
        constraints = [
            models.CheckConstraint(
                name="certificate_dates",
                condition=models.Q(valid_until__gte=models.F("valid_from")),
                violation_error_message=_("“Valid until” lies before “valid from”."),
            ),
            models.UniqueConstraint(
                fields=["standard", "number"], name="standard_certificate_number"
            ),
        ]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("standard_certificate_detail", args=[self.pk])

    @property
    def trace_url(self) -> str:
        span = f"since={self.valid_from}&until={self.valid_until}"
        return f"{reverse('standard_trace', args=[self.standard_id])}?{span}"

    @property
    def issuers(self) -> Text:
        return Text.either(en=self.issuer_en, zh=self.issuer)

    @property
    def shown_lines(self) -> list[ShownLine]:
        return shown_lines(self.lines)

    def show_lines(self, lines: list[dict[str, Any]]) -> str:
        return lines_in_words(lines)


class ShiftFinding(models.Model):
    """A standard was found out of tolerance. A finding is never edited, only withdrawn."""

    standard = models.ForeignKey(
        ReferenceStandard,
        models.PROTECT,
        related_name="findings",
        verbose_name=_("reference standard"),
    )
    since = models.DateField(_("first day affected"))
    until = models.DateField(_("last day affected"))
    # As a record file states it, but for the standard's name.
    shift = models.JSONField(_("shift"))
    found_on = models.DateField(_("found on"))
    evidence = models.CharField(_("evidence"), max_length=300)
    withdrawn_reason = models.TextField(_("reason for withdrawing"), blank=True)
    # The id of the last issued record that was assessed for it. Empty once they all have been.
    assessed_to = models.PositiveBigIntegerField(null=True, default=0)

    unlogged_fields = ("assessed_to",)

    class Meta:
        verbose_name = _("out-of-tolerance finding")
        verbose_name_plural = _("out-of-tolerance findings")
        ordering = ["-pk"]
        constraints = [
            models.CheckConstraint(
                name="finding_dates", condition=models.Q(until__gte=models.F("since"))
            )
        ]

    def __str__(self) -> str:
        return f"{self.standard.serial}, {self.found_on}"

    def get_absolute_url(self) -> str:
        return reverse("finding_detail", args=[self.pk])

    @property
    def parsed(self) -> Shift:
        return parse_shift({"standard": "", **self.shift})

    @property
    def in_words(self) -> str:
        return self.show_shift(self.shift)

    @cached_property
    def example(self) -> tuple[str, str] | None:
        """One of the standard's own values and what it truly was, to show the direction."""
        shift = self.parsed
        stated = (line for each in self.standard.certificates.all() for line in each.lines)
        lines = [line for line in map(parse_line, stated) if line.quantity == shift.quantity]
        extents = [(shift.value, shift.range), *((line.value, line.range) for line in lines)]
        values = (value or (span.high if span else None) for value, span in extents)
        if not (taken := next(filter(None, values), None)):
            return None
        true = shift.true_value(taken.unit, taken.number.value)
        return taken.shown, with_unit(plain(true, 8), taken.unit.symbol)

    def show_shift(self, stated: dict[str, Any]) -> str:
        shift = parse_shift({"standard": "", **stated})
        return say(shift.describe(quantity_label(shift.quantity)))


class Grounds(models.TextChoices):
    RECALIBRATED = "recalibrated", _("The standard has been recalibrated")
    PASSED = "passed", _("A later check has passed")
    MISTAKEN = "mistaken", _("The check was mistaken")


class EarlierWork(models.TextChoices):
    STANDS = "stands", _("It stands as it is")
    HELD = "held", _("It stands only where a recorded shift corrects it")


class Suspension(models.Model):
    """A standard failed a check. `suspensions.py` says what that means for a calibration."""

    standard = models.ForeignKey(
        ReferenceStandard,
        models.PROTECT,
        related_name="suspensions",
        verbose_name=_("reference standard"),
    )
    # Empty until the plan of the check says which it is.
    quantity = models.CharField(_("quantity"), max_length=40, blank=True)
    since = models.DateField(_("in doubt from"))
    found_on = models.DateField(_("date of the failed check"))
    # Later than `found_on`, if the check was entered late.
    suspended_on = models.DateField(_("suspended on"))
    certificate = models.ForeignKey(
        StandardCertificate,
        models.PROTECT,
        null=True,
        related_name="+",
        verbose_name=_("certificate in force at the check"),
    )
    lifted_on = models.DateField(_("lifted on"), null=True)
    grounds = models.CharField(_("grounds"), max_length=12, choices=Grounds, blank=True)
    evidence = models.CharField(_("evidence"), max_length=300, blank=True)
    earlier_work = models.CharField(
        _("the work in doubt"), max_length=6, choices=EarlierWork, blank=True
    )
    explanation = models.TextField(_("explanation"), blank=True)

    class Meta:
        verbose_name = _("suspension of a standard")
        verbose_name_plural = _("suspensions of standards")
        ordering = ["-pk"]
        constraints = [
            models.CheckConstraint(
                name="suspension_dates",
                condition=models.Q(since__lte=models.F("found_on"))
                & models.Q(found_on__lte=models.F("suspended_on")),
            ),
            models.CheckConstraint(
                name="lifted_with_grounds",
                condition=models.Q(lifted_on=None, grounds="")
                | models.Q(lifted_on__isnull=False) & ~models.Q(grounds=""),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.standard.serial}, {self.found_on}"

    def get_absolute_url(self) -> str:
        return reverse("suspension_detail", args=[self.pk])

    def show_quantity(self, name: str) -> str:
        return say(quantity_label(name))

    @property
    def span(self) -> str:
        """The dates in doubt, as the pages that trace a standard take them."""
        return f"since={self.since}&until={self.suspended_on}"

    @property
    def trace_url(self) -> str:
        return f"{reverse('standard_trace', args=[self.standard_id])}?{self.span}"
