"""The one gate that a record passes at submitting, checking, approving and sealing.

Its rules are listed in `labcal/config/gate.py`, since most of them belong to later apps.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from labcal.compute.text import Text
from labcal.core.pages.language import say
from labcal.records.review.models import Record, State

# Of a record and of its snapshot's content, or what would become that. It writes nothing.
Rule = Callable[[Record, Mapping[str, Any]], Iterable[Text]]
EVERY_KIND = "*"


def obstacles(record: Record, content: Mapping[str, Any] | None = None) -> list[Text]:
    """All that blocks the record now. A draft comes with its `content`; others have a snapshot."""
    if content is None:
        assert record.snapshot
        content = record.snapshot.content
    rules: Mapping[str, Iterable[Rule]] = import_string("labcal.config.gate.RULES")
    found = (rule(record, content) for kind in (record.kind, EVERY_KIND) for rule in rules[kind])
    return list(dict.fromkeys(text for texts in found for text in texts))


def require_open(record: Record, content: Mapping[str, Any] | None = None) -> None:
    """Call it inside the `trail.writing()` that takes the step."""
    if causes := [*map(say, obstacles(record, content))]:
        if record.state == State.DRAFT:
            raise ValidationError([_("The record was not submitted."), *causes])
        raise ValidationError([*causes, _("Return the record, so that it is computed again.")])
