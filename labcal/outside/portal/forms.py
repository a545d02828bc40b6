from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from labcal.core.pages.forms import DateField
from labcal.core.pages.search import search_few
from labcal.desk.due.dates import DueStatus
from labcal.outside.portal import documents
from labcal.records.review.models import State

_LOOKUPS = {
    "state": "record__state",
    "kind": "record__kind",
    "since": "issued_on__gte",
    "until": "issued_on__lte",
    "instrument": "own_instrument_id",
}


class _Search(forms.Form):
    q = forms.CharField(
        label=_("Search"), required=False, max_length=200, widget=forms.SearchInput()
    )


class InstrumentFilter(_Search):
    standing = forms.ChoiceField(
        label=_("Status"), required=False, choices=[("", _("Any state")), *DueStatus.choices]
    )


class DocumentFilter(_Search):
    state = forms.ChoiceField(
        label=_("Status"),
        required=False,
        choices=[
            ("", _("Any state")),
            (State.ISSUED.value, _("Only valid")),
            (State.SUPERSEDED.value, _("Only superseded")),
            (State.WITHDRAWN.value, _("Only withdrawn")),
        ],
    )
    kind = forms.ChoiceField(
        label=_("Kind of document"),
        required=False,
        choices=lambda: [("", _("Any kind")), *documents.document_names().items()],
    )
    since = DateField(label=_("Issued from"), required=False)
    until = DateField(label=_("Issued until"), required=False)
    instrument = forms.IntegerField(
        required=False, min_value=1, max_value=2**63 - 1, widget=forms.HiddenInput
    )

    def clean(self) -> dict[str, Any]:
        super().clean()
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and until < since:
            self.add_error("until", _("The last day lies before the first."))
        return self.cleaned_data

    def matching(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        """Nothing while a field is wrong, so that a slip never passes for “all”."""
        if not self.is_valid():
            return rows.none()
        data = self.cleaned_data
        chosen = {lookup: data[name] for name, lookup in _LOOKUPS.items() if data[name]}
        return search_few(rows.filter(**chosen), documents.SEARCH, data["q"])
