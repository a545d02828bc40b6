from typing import Any

from django.db import models
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.core.audit.models import StoredFile
from labcal.core.pages.language import say
from labcal.files.snapshot import File
from labcal.records.review.models import Record, State
from labcal.registers.instruments.models import Customer, Named


class Station(Named):
    """One measurand at one place, since that is what has a file's layout and an uncertainty."""

    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="stations", verbose_name=_("customer")
    )
    measurand = models.CharField(
        _("measurand"),
        max_length=80,
        help_text=_("Such as NO₂. Add the station once for each pollutant."),
    )
    code = models.CharField(_("station code"), max_length=60, blank=True)
    site = models.CharField(_("site"), max_length=300, blank=True)
    notes = models.TextField(_("notes"), max_length=2000, blank=True)

    class Meta:
        verbose_name = _("monitoring station")
        verbose_name_plural = _("monitoring stations")
        ordering = ["name", "measurand"]
        indexes = [
            models.Index(fields=["name", "id"], name="station_by_name"),
            models.Index(fields=["measurand", "id"], name="station_by_measurand"),
            models.Index(fields=["code", "id"], name="station_by_code"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["customer", "name", "measurand"], name="station_name")
        ]

    def __str__(self) -> str:
        return f"{say(self.names)} · {self.measurand}"

    def get_absolute_url(self) -> str:
        return reverse("station_detail", args=[self.pk])


class Averages(models.QuerySet["Average"]):
    def listed(self) -> models.QuerySet[Any]:
        """With `report_number`, and the period as `start` and `end`, of a draft too."""
        from labcal.config.relations import approval_number

        computed = Computation.objects.filter(
            pk=models.OuterRef("pk"), average__state__in=(State.DRAFT, State.CANCELLED)
        )

        def moment(end: str) -> Coalesce:
            present = models.Subquery(computed.values(moment=KT(f"answer__period__{end}")))
            return Coalesce(present, f"period_{end}", output_field=models.TextField())

        return self.defer("check_rows").annotate(
            report_number=approval_number(),
            start=moment("from"),
            end=moment("to"),
        )


class Average(Record):
    station = models.ForeignKey(
        Station, models.PROTECT, related_name="averages", verbose_name=_("monitoring station")
    )
    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="+", verbose_name=_("customer")
    )
    source = models.ForeignKey(StoredFile, models.PROTECT, related_name="+", verbose_name=_("file"))
    source_name = models.CharField(_("name of the file"), max_length=200)
    checks = models.ForeignKey(
        StoredFile, models.PROTECT, null=True, related_name="+", verbose_name=_("file of checks")
    )
    checks_name = models.CharField(_("name of the file of checks"), max_length=200, blank=True)
    # What was read from `checks`, as a model's file states it.
    check_rows = models.JSONField(default=list)
    # Each field of the form that is filled in, as typed.
    entries = models.JSONField(default=dict)
    # The `period` of the station's report before this one, and the `unit` of the values for which
    # the uncertainties were entered. An amendment has its original's file and period as `amended`.
    # `layout` is that of the remembered mapping with which the draft began.
    previous = models.JSONField(default=dict)
    # The snapshot's period. It is by the file's own clock, and sorts as text.
    period_from = models.CharField(max_length=16, blank=True)
    period_to = models.CharField(max_length=16, blank=True)
    revision = models.PositiveIntegerField(default=1)
    updated_at = models.DateTimeField(_("last change"), db_index=True)

    objects = Averages.as_manager()  # type: ignore[misc]

    unlogged_fields = (
        *Record.unlogged_fields,
        "check_rows",
        "entries",
        "previous",
        "period_from",
        "period_to",
        "revision",
        "updated_at",
    )

    class Meta:
        verbose_name = _("time average")
        verbose_name_plural = _("time averages")
        ordering = ["-pk"]
        indexes = [
            models.Index(fields=["source_name", "record_ptr"], name="average_by_file"),
            models.Index(fields=["period_from", "record_ptr"], name="average_by_period"),
        ]

    @property
    def period(self) -> dict[str, str]:
        return {"from": self.period_from, "to": self.period_to}

    @property
    def files(self) -> tuple[File, File | None]:
        """The export, and the checks."""
        checks = File(self.checks_name, self.checks_id) if self.checks_id else None
        return File(self.source_name, self.source_id), checks

    @property
    def logged_files(self) -> dict[str, str | None]:
        source, checks = self.files
        return {"source": str(source), "checks": str(checks) if checks else None}


class Computation(models.Model):
    """What a draft's file and entries give. It can be computed again, so it is not in the trail."""

    average = models.OneToOneField(Average, models.CASCADE, primary_key=True)
    key = models.CharField(max_length=64)  # the hash of all that it was computed from
    progress = models.FloatField(default=0)
    answer = models.JSONField(null=True)
    touched_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.key
