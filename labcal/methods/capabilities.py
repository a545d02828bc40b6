"""The register of the lab's calibration and measurement capabilities."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from labcal.access.roles import Role
from labcal.compute.numbers import as_meant, parse_number, parse_positive
from labcal.compute.units import parse_amount, parse_unit, require_convertible
from labcal.methods.models import Capability, Method
from labcal.pages.forms import RegisterForm, as_form_error
from labcal.pages.language import say
from labcal.pages.lists import Table
from labcal.pages.register import Register
from labcal.procedures.capability import parse_capability
from labcal.procedures.standard_format import parse_range


def _measurands() -> list[tuple[str, Any]]:
    return [
        ("", "—"),
        *(
            (
                str(method),
                [
                    (f"{method.pk}:{name}", f"{say(each.label)} ({each.unit.shown or 1})")
                    for name, each in method.procedure.quantities.items()
                ],
            )
            for method in Method.objects.all()
        ),
    ]


class CapabilityForm(RegisterForm):
    measurand = forms.ChoiceField(label=_("Procedure and quantity"), choices=_measurands)
    field_order = ["measurand"]

    class Meta:
        model = Capability
        fields = ["range_low", "range_high", "range_unit", "absolute", "percent", "is_retired"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["measurand"] = f"{self.instance.method_id}:{self.instance.quantity}"
        else:
            del self.fields["is_retired"]

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if self.errors:
            return data
        method, self.instance.quantity = data["measurand"].split(":")
        self.instance.method = Method.objects.get(pk=method)
        procedure = self.instance.method.procedure
        with as_form_error("range_unit"):
            unit = parse_unit(data["range_unit"])
            require_convertible(unit, procedure.quantities[self.instance.quantity].unit)
            data["range_unit"] = unit.symbol
        for end in ("range_low", "range_high"):
            with as_form_error(end):
                data[end] = parse_number(data[end], unit=unit.symbol).text
        ends = [f"{data[end]} {unit.symbol}" for end in ("range_low", "range_high")]
        with as_form_error("range_high"):
            parse_range(ends)
        if not data["absolute"] and not data["percent"]:
            raise ValidationError({"absolute": _("Give an amount, a percentage, or both.")})
        if data["percent"]:
            with as_form_error("percent"):
                data["percent"] = parse_positive(data["percent"], unit="%").text
        if data["absolute"]:
            with as_form_error("absolute"):
                data["absolute"] = str(parse_amount(as_meant(data["absolute"]).removeprefix("±")))
                stated = {"quantity": self.instance.quantity, "range": ends, "U": data["absolute"]}
                parse_capability(procedure, stated)
        return data


class CapabilityTable(Table):
    quantity = tables.Column(linkify=True)
    method = tables.Column()
    extent = tables.Column(_("Range"), orderable=False)
    uncertainty = tables.Column("CMC", orderable=False)
    is_retired = tables.BooleanColumn(yesno=("✓", " "))

    def render_quantity(self, record: Capability) -> str:
        return record.show_quantity(record.quantity)


class Capabilities(Register[Capability]):
    name = "capability"
    model = Capability
    form = CapabilityForm
    table = CapabilityTable
    search = ("quantity", "method__slug", "range_unit")
    facts = ("method", "quantity", *CapabilityForm.Meta.fields)
    new_title = _("New row of the CMC table")
    when_empty = _("Add each quantity and range with the least U that the lab may report for it.")
    writers = (Role.MANAGER,)

    def rows(self) -> QuerySet[Capability]:
        return Capability.objects.select_related("method")
