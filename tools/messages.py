"""Keeps the Chinese catalogue in step with the source: `python tools/messages.py [--check]`."""

import io
import sys
from collections.abc import Iterator
from pathlib import Path

import polib
from babel.messages.extract import extract
from django.conf import settings
from django.utils.translation.template import templatize

PACKAGE = Path(__file__).resolve().parent.parent / "labcal"
CATALOGUE = PACKAGE / "locale" / "zh_Hans" / "LC_MESSAGES" / "django.po"
_KEYWORDS = dict.fromkeys(["_", "gettext", "gettext_lazy"])


def _sources() -> Iterator[str]:
    if not settings.configured:
        settings.configure()
    for path in PACKAGE.rglob("*.py"):
        yield path.read_text("utf-8")
    for path in (PACKAGE / "templates").rglob("*.html"):
        # Django turns a template into calls among filler; only the calls are wanted.
        lines = templatize(path.read_text("utf-8")).splitlines()
        yield "\n".join(line.strip() for line in lines)


def source_messages() -> set[str]:
    return {
        str(found[1])
        for source in _sources()
        for found in extract("python", io.BytesIO(source.encode()), _KEYWORDS)
    }


def faults() -> list[str]:
    translated = {entry.msgid for entry in polib.pofile(str(CATALOGUE)).translated_entries()}
    wanted = source_messages()
    return [
        *(f"No translation: {message}" for message in sorted(wanted - translated)),
        *(f"Not used: {message}" for message in sorted(translated - wanted)),
    ]


def update() -> None:
    catalogue = polib.pofile(str(CATALOGUE), wrapwidth=0)
    known = {entry.msgid: entry.msgstr for entry in catalogue}
    catalogue[:] = [
        polib.POEntry(msgid=message, msgstr=known.get(message, ""))
        for message in sorted(source_messages(), key=lambda text: (text.lower(), text))
    ]
    catalogue.save()
    catalogue.save_as_mofile(str(CATALOGUE.with_suffix(".mo")))


if __name__ == "__main__":
    if "--check" not in sys.argv:
        update()
    sys.exit("\n".join(faults()) or None)
