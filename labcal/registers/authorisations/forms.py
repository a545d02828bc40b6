from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.forms import DateField, PrintableForm
from labcal.core.pages.language import say
from labcal.registers.authorisations.models import ROLES, procedure_name
from labcal.registers.authorisations.selectors import AVERAGES, holders
from labcal.registers.methods.models import Method

MAX_GRANTS = 500


def _ticks(label: Any, *, required: bool = False) -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(
        label=label, required=required, widget=forms.CheckboxSelectMultiple
    )


class GrantForm(PrintableForm, forms.Form):
    """Several people and procedures at once, since a lab begins with all of them."""

    technician = _ticks(_("As technicians"))
    signatory = _ticks(_("As signatories"))
    procedures = _ticks(_("For these procedures"), required=True)
    starts_on = DateField(label=_("First day"))
    ends_on = DateField(label=_("Last day"), help_text=_("It still holds on this day."))
    basis = forms.CharField(
        label=_("Evidence of competence"),
        max_length=200,
        required=False,
        help_text=_("Optional. Such as the number of a training record or of an appointment."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.people = {role: {str(user.pk): user for user in holders(role)} for role in ROLES}
        self.methods: dict[str, Method | None] = {str(m.pk): m for m in Method.objects.all()}
        self.methods[AVERAGES] = None
        fields: dict[str, Any] = self.fields
        fields["procedures"].choices = [(key, procedure_name(m)) for key, m in self.methods.items()]
        for role, users in self.people.items():
            fields[role].choices = [(k, f"{say(u.names)} ({u.username})") for k, u in users.items()]
            if not users:
                fields[role].help_text = _("Nobody holds this role yet.")

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if data.get("starts_on") and data.get("ends_on") and data["ends_on"] < data["starts_on"]:
            self.add_error("ends_on", _("The last day is before the first day."))
        people = sum(len(data.get(role, ())) for role in ROLES)
        if not people:
            self.add_error("technician", _("Tick at least one technician or signatory."))
        elif people * len(data.get("procedures", ())) > MAX_GRANTS:
            message = _("At most %(limit)s authorisations are granted at once. Tick fewer.")
            self.add_error("procedures", message % {"limit": MAX_GRANTS})
        return data

    def grants(self) -> list[dict[str, Any]]:
        """The arguments of `services.grant`, but for its actor."""
        data = self.cleaned_data
        shared = {name: data[name] for name in ("starts_on", "ends_on", "basis")}
        return [
            {"user": self.people[role][user], "role": role, "method": self.methods[key], **shared}
            for role in ROLES
            for user in data[role]
            for key in data["procedures"]
        ]
