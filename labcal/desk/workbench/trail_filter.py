"""Which entries of the trail the manager asked for, and one page of them."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from django import forms
from django.db.models import Aggregate, F, Max, Min, Q, QuerySet
from django.http import QueryDict
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labcal.certificates.models import Certificate
from labcal.compute.numbers import as_meant
from labcal.core.accounts.models import User
from labcal.core.audit.models import SubjectKind, TrailEntry
from labcal.core.audit.trail import subject_of
from labcal.core.pages.choices import SearchSelect, offered
from labcal.core.pages.forms import DateField
from labcal.core.pages.history import verb_of
from labcal.core.pages.paging import beyond
from labcal.desk.workbench.trail_text import kind_name
from labcal.records.review.models import Record

PAGE_SIZE = 50
PROGRAMS = "labcal"
_MAX_WORDS = 8
Entries = QuerySet[TrailEntry]


def _distinct(column: str) -> Iterator[str]:
    """Steps through the column's index. DISTINCT would read every entry."""
    rows = TrailEntry.objects.annotate(kind=SubjectKind("subject")).order_by(column)
    values, value = rows.values_list(column, flat=True), ""
    while value := values.filter(**{f"{column}__gt": value}).first() or "":
        yield value


def _entry_number() -> forms.IntegerField:
    return forms.IntegerField(
        required=False, min_value=0, max_value=2**62, widget=forms.HiddenInput
    )


class _PersonSelect(SearchSelect):
    """Its choices are narrowed already, since they are not all users."""

    def __init__(self, more: bool) -> None:
        super().__init__("trail_people")
        self.more = more

    def narrowed(self, value: object) -> tuple[list[tuple[Any, Any]], bool]:
        return list(self.choices), self.more


class TrailFilter(forms.Form):
    since = DateField(label=_("First day"), required=False)
    until = DateField(label=_("Last day"), required=False)
    person = forms.ChoiceField(label=_("Who"), required=False)
    action = forms.ChoiceField(label=_("What"), required=False)
    kind = forms.ChoiceField(label=_("Kind of object"), required=False)
    q = forms.CharField(label=_("Text or number"), required=False, max_length=200)
    subject = forms.CharField(required=False, max_length=100, widget=forms.HiddenInput)
    before = _entry_number()
    after = _entry_number()

    def __init__(self, data: QueryDict) -> None:
        super().__init__(data, label_suffix="")
        self._actions: dict[str, list[str]] = defaultdict(list)
        for action in _distinct("action"):
            self._actions[action.rpartition(".")[2]].append(action)
        users, more = offered(User.objects.all(), [data.get("person")])
        named = [(str(user.pk), str(user)) for user in users]
        self.fields["person"].widget = _PersonSelect(more)
        self._offer("person", _("Anyone"), [*named, (PROGRAMS, _("labcal itself"))])
        verbs = [(verb, verb_of(verb)) for verb in self._actions]
        self._offer("action", _("Any action"), sorted(verbs, key=lambda pair: pair[1]))
        kinds = [(kind, kind_name(kind)) for kind in _distinct("kind")]
        self._offer("kind", _("Any kind"), sorted(kinds, key=lambda pair: pair[1]))

    def _offer(self, name: str, every: Any, choices: list[tuple[str, Any]]) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = [("", every), *choices]

    def clean(self) -> dict[str, Any]:
        asked = self.cleaned_data
        if asked.get("since") and asked.get("until") and asked["until"] < asked["since"]:
            self.add_error("until", gettext("The last day is before the first."))
        return asked

    def entries(self) -> Entries:
        """Days are those of the current time zone, which is the lab's in a request."""
        asked = self.cleaned_data
        entries = _within(asked["since"], asked["until"])
        if person := asked["person"]:
            entries = entries.filter(actor_id=None if person == PROGRAMS else person)
        if asked["action"]:
            entries = entries.filter(action__in=self._actions[asked["action"]])
        if asked["kind"]:
            entries = entries.alias(kind=SubjectKind("subject")).filter(kind=asked["kind"])
        if asked["subject"]:
            entries = entries.filter(subject=asked["subject"])
        for word in asked["q"].split()[:_MAX_WORDS]:
            entries = entries.filter(_mentioning(word))
        return entries


def _within(first: date | None, last: date | None) -> Entries:
    entries = TrailEntry.objects.all()
    if first:
        entries = entries.filter(at__gte=timezone.make_aware(datetime.combine(first, time.min)))
    if last:
        end = datetime.combine(last, time.max).replace(fold=1)  # if the clocks go back at midnight
        entries = entries.filter(at__lte=timezone.make_aware(end))
    # Pages go by number, and would otherwise walk through every entry outside these days.
    ends = {}
    if first:
        ends["sequence__gte"] = _end(entries, "at", "sequence__lt", Min)
    if last:
        ends["sequence__lte"] = _end(entries, "-at", "sequence__gt", Max)
    return entries.filter(**ends)


def _end(entries: Entries, order: str, beyond: str, furthest: type[Aggregate]) -> int:
    """The number at one end by time, unless the clock once went back and another lies beyond."""
    by_time = entries.order_by(order).values_list("sequence", flat=True).first() or 0
    # Adding 0 keeps PostgreSQL from looking for it by that same walk.
    found = entries.filter(**{beyond: by_time}).aggregate(end=furthest(F("sequence") + 0))["end"]
    return int(found or by_time)


def _mentioning(word: str) -> Q:
    """The number of a record or a certificate finds every entry about either."""
    found = Q()
    for spelling in {word, as_meant(word)} - {""}:
        found |= Q(text__icontains=json.dumps(spelling, ensure_ascii=False)[1:-1])
        by_certificate = Record.objects.filter(certificates__number__iexact=spelling)
        for record in Record.objects.filter(number__iexact=spelling).union(by_certificate):
            both = [record, *Certificate.objects.filter(record=record)]
            found |= Q(subject__in=[subject_of(each) for each in both])
    return found


@dataclass(frozen=True, slots=True)
class Page:
    entries: list[TrailEntry]  # newest first
    has_newer: bool
    has_older: bool


def page_of(entries: Entries, *, before: int | None, after: int | None) -> Page:
    if after is not None:
        rows, has_newer = beyond(entries, "sequence", after, PAGE_SIZE)
        return Page(rows[::-1], has_newer, after > 0)
    rows, has_older = beyond(entries, "-sequence", before, PAGE_SIZE)
    return Page(rows, before is not None, has_older)
