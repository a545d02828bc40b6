from fractions import Fraction
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from labcal.compute.accuracy import parse_accuracy, parse_coverage_factor
from labcal.compute.numbers import as_meant, parse_number, parse_positive, split_number
from labcal.compute.units import parse_amount, parse_unit, require_convertible
from labcal.methods.selectors import quantities
from labcal.pages.forms import DateField, RegisterForm, UploadField, as_form_error
from labcal.pages.language import say
from labcal.procedures.standard_format import MAX_LINES, parse_range
from labcal.standards.models import ReferenceStandard, StandardCertificate


class StandardForm(RegisterForm):
    class Meta:
        model = ReferenceStandard
        fields = [
            "name",
            "name_en",
            "serial",
            "manufacturer",
            "designation",
            "out_of_service_from",
            "notes",
        ]
        field_classes = {"out_of_service_from": DateField}


def _text(label: Any, help_text: Any = "", *, required: bool = False) -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, required=required, max_length=40)


class LineForm(forms.Form):
    """One quantity and range. `cleaned_data["line"]` is the line as it is stored."""

    quantity = forms.ChoiceField(label=_("Quantity"))
    low = _text(_("Range from"), required=True)
    high = _text(_("Range to"), required=True)
    unit = _text(_("Unit of the range"), required=True)
    kind = forms.ChoiceField(
        label=_("Accuracy stated as"),
        choices=[("", "—"), ("mpe", _("MPE")), ("class", _("Class")), ("U", _("U with k"))],
    )
    absolute = _text(_("Amount"), _("With its unit: 100 Pa, 0.5 s/d"))
    percent = _text(_("Per cent, or class"), _("Of the reading; added to the amount"))
    k = _text("k")
    resolution = _text(_("Resolution"), _("Optional, with its unit"))
    correction = _text(_("Correction"), _("Optional, with its unit"))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""
        self.quantities = quantities()
        choices = [(name, say(quantity.label)) for name, quantity in self.quantities.items()]
        self.fields["quantity"].choices = [("", "—"), *choices]  # type: ignore[attr-defined]

    @staticmethod
    def initial_from(line: dict[str, Any]) -> dict[str, str]:
        (low, unit), (high, _unit) = map(split_number, line["range"])
        kind = "class" if "class" in line else "U" if "k" in line else "mpe"
        return {
            **{name: line.get(name, "") for name in ("quantity", "k", "resolution", "correction")},
            "low": low.text,
            "high": high.text,
            "unit": unit,
            "kind": kind,
            "absolute": "" if kind == "class" else line.get(kind, ""),
            "percent": line.get("class" if kind == "class" else f"{kind}_percent", ""),
        }

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors:
            return data
        wanted = self.quantities[data["quantity"]].unit
        with as_form_error("unit"):
            unit = parse_unit(data["unit"])
            require_convertible(unit, wanted)
        line: dict[str, Any] = {"quantity": data["quantity"], "range": []}
        for end in ("low", "high"):
            with as_form_error(end):
                line["range"].append(
                    f"{parse_number(data[end], unit=unit.symbol).text} {unit.symbol}"
                )
        with as_form_error("high"):
            parse_range(line["range"])
        stated = self._stated_accuracy()
        with as_form_error("absolute" if data["absolute"] else "percent"):
            parse_accuracy(stated).bound(wanted, value=Fraction(1), span=Fraction(1))
        for name in ("resolution", "correction"):
            if data[name]:
                with as_form_error(name):
                    amount = parse_amount(data[name])
                    require_convertible(amount.unit, wanted)
                    if name == "resolution":
                        parse_positive(amount.number.text)
                    line[name] = str(amount)
        return data | {"line": line | stated}

    def _stated_accuracy(self) -> dict[str, str]:
        data, stated = self.cleaned_data, {}
        kind = data["kind"]
        if kind == "class" and (data["absolute"] or not data["percent"]):
            raise ValidationError(
                {"percent": _("Give the class here, and leave the amount empty.")}
            )
        if not data["absolute"] and not data["percent"]:
            raise ValidationError({"absolute": _("Give an amount, a percentage, or both.")})
        if bool(data["k"]) != (kind == "U"):
            raise ValidationError({"k": _("U needs k, and k belongs only with U.")})
        if data["absolute"]:
            with as_form_error("absolute"):
                stated[kind] = str(parse_amount(as_meant(data["absolute"]).removeprefix("±")))
        if data["percent"]:
            key, suffix = ("class", "级") if kind == "class" else (f"{kind}_percent", "%")
            with as_form_error("percent"):
                stated[key] = parse_positive(data["percent"].removeprefix("±"), unit=suffix).text
        if data["k"]:
            with as_form_error("k"):
                stated["k"] = parse_coverage_factor(data["k"]).text
        return stated


LineFormSet = forms.formset_factory(
    LineForm, extra=0, min_num=1, max_num=MAX_LINES, absolute_max=MAX_LINES, can_delete=True
)


class CertificateForm(RegisterForm):
    new_scan = UploadField(label=_("Scan"), required=False, help_text=_("Up to 20 MB."))

    class Meta:
        model = StandardCertificate
        fields = [
            "standard",
            "number",
            "issuer",
            "issuer_en",
            "valid_from",
            "valid_until",
            "is_withdrawn",
        ]
        field_classes = {"valid_from": DateField, "valid_until": DateField}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        rows = [LineForm.initial_from(line) for line in self.instance.lines or []]
        if self.instance.pk:
            self.fields["standard"].disabled = True
        else:
            del self.fields["is_withdrawn"]
            rows = self._renewed_rows()
        self.lines = LineFormSet(
            self.data if self.is_bound else None,
            prefix="lines",
            initial=None if self.is_bound else rows,
        )

    def _renewed_rows(self) -> list[dict[str, str]]:
        """The last certificate's ranges and ways of stating accuracy. The figures are new."""
        standard = str(self.initial.get("standard", ""))
        if not (standard.isascii() and standard.isdecimal()):
            return []
        last = StandardCertificate.objects.filter(standard=int(standard)).first()
        figures = dict.fromkeys(("absolute", "percent", "k", "correction"), "")
        return [LineForm.initial_from(line) | figures for line in (last.lines if last else [])]

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if not self.lines.is_valid():
            raise ValidationError(_("A line of the certificate needs mending, below."))
        rows = [form.cleaned_data for form in self.lines]
        self.instance.lines = [row["line"] for row in rows if "line" in row and not row["DELETE"]]
        if not self.instance.lines:
            raise ValidationError(_("A certificate needs at least one line."))
        return data
