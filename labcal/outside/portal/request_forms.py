"""The form on which a customer requests a calibration."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.forms import DateField, PrintableForm
from labcal.desk.orders.forms import rule_choices
from labcal.desk.orders.models import NONE, CalibrationRequest
from labcal.records.calibrations.header import MAX_INTERVAL

_USUAL_INTERVALS = (1, 3, 6, 9, 12, 18, 24, 36, 48, 60, MAX_INTERVAL)


class RequestForm(PrintableForm, forms.ModelForm):  # type: ignore[type-arg]
    rule = forms.ChoiceField(label=_("Decision rule"), required=False)
    interval = forms.ChoiceField(
        label=_("Agreed interval (months)"),
        required=False,
        help_text=_("With an interval, the certificate states it and you see a due date."),
    )

    class Meta:
        model = CalibrationRequest
        fields = ["wanted_by", "rule", "interval", "contact", "phone", "message"]
        field_classes = {"wanted_by": DateField}
        help_texts = {"message": _("Such as the items that you want, or when you will bring them.")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: dict[str, Any] = self.fields
        words = CalibrationRequest()
        rules = [(each, words.show_rule(each)) for each in ("", NONE)]
        fields["rule"].choices = [*rules, *rule_choices()]
        intervals = ("", NONE, *map(str, _USUAL_INTERVALS))
        fields["interval"].choices = [(each, words.show_interval(each)) for each in intervals]


class DescribedForm(PrintableForm, forms.Form):
    """An instrument that the lab does not know yet."""

    description = forms.CharField(label=_("Name, model and manufacturer"), max_length=200)
    serial = forms.CharField(label=_("Serial number"), max_length=80, required=False)


def described_in(rows: Sequence[DescribedForm]) -> list[tuple[str, str]]:
    filled = (row.cleaned_data for row in rows if row.has_changed())
    return [(each["description"], each["serial"]) for each in filled]
