from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.core.accounts.models import User


class ImportKind(models.TextChoices):
    INSTRUMENTS = "instruments", _("Instruments, with their customers and models")
    STANDARDS = "standards", _("Reference standards, with their certificates")
    CUSTOMERS = "customers", _("Customers alone")


class State(models.TextChoices):
    READING = "reading"
    REFUSED = "refused"
    PREVIEWED = "previewed"
    WRITING = "writing"
    IMPORTED = "imported"


class Upload(models.Model):
    """A file between its upload and its import. It is no record: the trail has what it changed."""

    # Who uploaded it, and then who confirmed it.
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=20, choices=ImportKind.choices)
    name = models.CharField(max_length=200)
    content = models.BinaryField()
    options = models.JSONField(default=dict)
    language = models.CharField(max_length=10)
    state = models.CharField(max_length=10, choices=State.choices, default=State.READING)
    # By language: the report, or the faults.
    outcome = models.JSONField(default=dict)
    digest = models.CharField(max_length=64, blank=True)
    touched_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("import_detail", args=[self.pk])

    @property
    def is_at_work(self) -> bool:
        return self.state in (State.READING, State.WRITING)
