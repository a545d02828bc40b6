from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labcal.compute.numbers import MAX_LENGTH, parse_number
from labcal.compute.units import show_unit
from labcal.core.pages.choices import SearchSelect
from labcal.core.pages.forms import (
    MAX_REASON,
    DateField,
    PrintableForm,
    RegisterForm,
    as_form_error,
)
from labcal.core.pages.language import say
from labcal.quality.checks.models import CheckPlan
from labcal.registers.methods.selectors import quantities
from labcal.registers.standards.models import EarlierWork, Grounds


def _quantities() -> list[tuple[str, str]]:
    return [("", "—"), *((name, say(each.label)) for name, each in quantities().items())]


class PlanForm(RegisterForm):
    quantity = forms.ChoiceField(
        label=_("Quantity"),
        choices=_quantities,
        required=False,
        help_text=_("Needed only where the unit does not tell which of the standard’s it is."),
    )

    class Meta:
        model = CheckPlan
        fields = [
            "standard",
            "title",
            "quantity",
            *CheckPlan.NAMES,
            "reading_count",
            "interval_days",
            "first_due_on",
            "baseline_size",
            "baseline_from",
            "instructions",
            "is_retired",
        ]
        field_classes = {"first_due_on": DateField, "baseline_from": DateField}
        widgets = {"criterion": forms.RadioSelect, "standard": SearchSelect("standard_choices")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.fields["standard"].disabled = True
        else:
            del self.fields["is_retired"]
            self.fields["first_due_on"].initial = timezone.localdate()
            self.initial = {k: v for k, v in self.initial.items() if v is not None}


class ReadingField(forms.CharField):
    def __init__(self, place: int, unit: str) -> None:
        label = gettext("Reading %(place)s") % {"place": place}
        super().__init__(
            label=f"{label} ({shown})" if (shown := show_unit(unit)) else label,
            max_length=MAX_LENGTH,
            widget=forms.TextInput({"autocomplete": "off", "autofocus": place == 1}),
        )
        self.unit = unit

    def clean(self, value: Any) -> str:
        typed = super().clean(value)
        with as_form_error():
            return parse_number(typed, unit=self.unit).text


class CheckForm(PrintableForm, forms.Form):
    checked_on = DateField(label=_("Date of the check"))
    notes = forms.CharField(
        label=_("Notes"),
        required=False,
        max_length=2000,
        widget=forms.Textarea,
        help_text=_("Such as the conditions."),
    )
    seen = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, plan: CheckPlan, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._names = [f"reading_{place}" for place in range(1, plan.reading_count + 1)]
        for place, name in enumerate(self._names, 1):
            self.fields[name] = ReadingField(place, plan.unit)

    @property
    def reading_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self._names]

    @property
    def readings(self) -> list[str]:
        return [self.cleaned_data[name] for name in self._names]

    @property
    def answer(self) -> str:
        """What confirming sends, so that it holds for these readings and no others."""
        return " ".join([self.cleaned_data["seen"], *self.readings])


class VoidForm(PrintableForm, forms.Form):
    reason = forms.CharField(
        label=_("Why is this check void?"), max_length=MAX_REASON, widget=forms.Textarea
    )


class LiftForm(PrintableForm, forms.Form):
    grounds = forms.ChoiceField(label=_("Grounds"), choices=Grounds, widget=forms.RadioSelect)
    earlier_work = forms.ChoiceField(
        label=_("The work in doubt"),
        choices=EarlierWork,
        widget=forms.RadioSelect,
        required=False,
        help_text=_(
            "A mistaken check needs no answer here. It is voided, and nothing is in doubt."
        ),
    )
    explanation = forms.CharField(
        label=_("What was the cause, and what was done?"),
        max_length=MAX_REASON,
        widget=forms.Textarea,
    )
