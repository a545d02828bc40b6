"""Who has worked on a record, and so may neither check nor approve it."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from labcal.core.accounts.models import User
from labcal.procedures.worksheet import keys
from labcal.records.review.models import Record


def worked_on(user: User, record: Record) -> bool:
    """An amendment inherits its original's editors, and keeps its observers whatever it says."""
    version: Record | None = record
    while version:
        if version.snapshot and _observed(user, version.snapshot.content):
            return True
        version = version.replaces
    return record.editors.filter(pk=user.pk).exists()


def _observed(user: User, content: Mapping[str, Any]) -> bool:
    if user.pk in content.get("observer_ids", ()):
        return True
    typed = content.get("entries", {}).get(keys.OBSERVER, "")
    return any(_names(typed, name) for name in (user.name, user.name_en, user.username))


def _names(text: str, name: str) -> bool:
    """Chinese names need nothing between them, so only a Latin one must be a whole word."""
    text, name = (unicodedata.normalize("NFKC", each).casefold() for each in (text, name))
    letters = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]", name)))
    before = "(?<![a-z0-9])" if name[:1].isascii() else ""
    after = "(?![a-z0-9])" if name[-1:].isascii() else ""
    return bool(letters and re.search(before + letters + after, text))
