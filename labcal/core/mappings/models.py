import json
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _


class RememberedMapping(models.Model):
    """What a user confirmed for files of one kind with the same headings."""

    kind = models.CharField(_("kind of file"), max_length=20)
    layout = models.CharField(_("hash of the headings"), max_length=64)
    headings = models.CharField(_("headings"), max_length=200)  # their beginning, to name it by
    mapping = models.JSONField(_("mapping"))

    class Meta:
        verbose_name = _("remembered mapping")
        constraints = [models.UniqueConstraint(fields=["kind", "layout"], name="mapping_layout")]

    def __str__(self) -> str:
        return self.headings

    @staticmethod
    def show_mapping(mapping: dict[str, Any]) -> str:
        return json.dumps({key: v for key, v in mapping.items() if v}, ensure_ascii=False)
