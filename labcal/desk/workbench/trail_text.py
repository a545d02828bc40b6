"""Entries about any object, in words. One that makes no sense is shown as it is stored."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from django.apps import apps
from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from labcal.certificates.models import Doubt
from labcal.core.accounts.models import Lab
from labcal.core.audit.canonical import parse_entry
from labcal.core.audit.models import TrailEntry
from labcal.core.pages.history import Describe, Event, as_stored, describe_field, events
from labcal.desk.orders.models import OrderLine
from labcal.quality.checks.models import Check, CheckPlan
from labcal.records.calibrations.models import Study
from labcal.records.review.kinds import record_kinds
from labcal.records.review.models import Record
from labcal.registers.authorisations.models import Authorisation
from labcal.registers.instruments.models import Instrument
from labcal.registers.methods.models import ProcedureDraft
from labcal.registers.standards.models import Suspension

# What else a row's name reads.
_NAMED_BY: dict[type[models.Model], tuple[Any, ...]] = {
    Instrument: ("model",),
    Study: ("model", "method"),
    CheckPlan: ("standard",),
    Check: ("plan__standard",),
    Doubt: ("certificate",),
    Suspension: ("standard",),
    OrderLine: ("order", "instrument"),
    Authorisation: ("user", "method"),
}


@dataclass(frozen=True, slots=True)
class Subject:
    kind: str
    name: str
    url: str = ""
    describe: Describe = as_stored


@dataclass(frozen=True, slots=True)
class TrailRow:
    entry: TrailEntry
    subject: Subject
    event: Event


def _model(kind: str) -> type[models.Model] | None:
    try:
        return apps.get_model(kind)
    except (LookupError, ValueError):
        return None


def kind_name(kind: str) -> str:
    if not (model := _model(kind)):
        return kind
    own = {Lab: _("Lab profile"), Record: _("record"), ProcedureDraft: _("draft of a procedure")}
    return str(capfirst(own.get(model) or model._meta.verbose_name))


def _rows(model: type[models.Model], keys: list[str]) -> dict[str, models.Model]:
    """In as many queries for fifty as for one. A record comes as its own kind."""
    sources = [model._default_manager.select_related(*_NAMED_BY.get(model, (None,)))]
    if model is Record:
        sources = [kind.model.objects.all() for kind in record_kinds().values()]
    return {str(row.pk): row for rows in sources for row in rows.filter(pk__in=keys)}


def _subjects(kind: str, keys: list[str]) -> dict[str, Subject]:
    name, model = kind_name(kind), _model(kind)
    found = {key: Subject(name, f"#{key}") for key in keys}
    if not model:
        return found
    # This page is where damage is looked into, so it must open whatever has become of a row.
    try:
        rows = _rows(model, keys)
    except Exception:
        return found if len(keys) == 1 else {key: _subjects(kind, [key])[key] for key in keys}
    for key in keys:
        with suppress(Exception):
            if row := rows.get(key):
                url = row.get_absolute_url() if hasattr(row, "get_absolute_url") else ""
                found[key] = Subject(name, str(row), url, _describer(row))
            else:
                found[key] = Subject(name, f"#{key}", describe=partial(describe_field, model()))
    return found


def subject_named(subject: str) -> Subject:
    kind, _colon, key = subject.partition(":")
    return _subjects(kind, [key])[key]


def _describer(row: models.Model) -> Describe:
    if isinstance(row, Record):
        return row.record_kind.describer(row)
    return partial(describe_field, row)


def _or_as_stored(describe: Describe, name: str, value: Any) -> tuple[str, str]:
    with suppress(Exception):  # as when a value names a row that has since been removed
        return describe(name, value)
    return as_stored(name, value)


def lines(entries: Sequence[TrailEntry]) -> Iterator[TrailRow]:
    keys: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        kind, _colon, key = entry.subject.partition(":")
        keys[kind].add(key)
    subjects = {kind: _subjects(kind, list(own)) for kind, own in keys.items()}
    for entry in entries:
        kind, _colon, key = entry.subject.partition(":")
        subject = subjects[kind][key]
        if parse_entry(entry.text):
            (event,) = events([entry], partial(_or_as_stored, subject.describe))
        else:
            event = Event(entry.at, "", _("This entry cannot be read"), str(entry.text), [])
        yield TrailRow(entry, subject, event)
