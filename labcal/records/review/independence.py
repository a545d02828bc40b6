"""Who has worked on a record, and so may neither check nor approve it."""

import re
import unicodedata

from labcal.core.accounts.models import User
from labcal.files.snapshot import Content
from labcal.records.review.models import Record


def worked_on(user: User, record: Record) -> bool:
    """An amendment inherits its original's editors, and keeps its observers whatever it says."""
    version: Record | None = record
    while version:
        if version.snapshot and _observed(user, version.snapshot.data):
            return True
        version = version.replaces
    return record.editors.filter(pk=user.pk).exists()


def _observed(user: User, content: Content) -> bool:
    ids, typed = content.observers()
    names = (user.name, user.name_en, user.username)
    return user.pk in ids or any(_names(typed, name) for name in names)


def _names(text: str, name: str) -> bool:
    """Chinese names need nothing between them, so only a Latin one must be a whole word."""
    text, name = (unicodedata.normalize("NFKC", each).casefold() for each in (text, name))
    letters = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]", name)))
    before = "(?<![a-z0-9])" if name[:1].isascii() else ""
    after = "(?![a-z0-9])" if name[-1:].isascii() else ""
    return bool(letters and re.search(before + letters + after, text))
