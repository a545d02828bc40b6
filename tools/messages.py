"""Keeps the Chinese catalogue in step with the source: `python tools/messages.py [--check]`."""

import ast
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


def _in_python(path: Path) -> Iterator[str]:
    """By the syntax tree, since Babel does not look inside an f-string."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        match node:
            case ast.Call(func=ast.Name(id=name), args=[ast.Constant(value=str(message))]):
                if name in _KEYWORDS:
                    yield message


def _in_template(path: Path) -> Iterator[str]:
    # Django turns a template into calls among filler.
    calls = "\n".join(line.strip() for line in templatize(path.read_text("utf-8")).splitlines())
    return (str(found[1]) for found in extract("python", io.BytesIO(calls.encode()), _KEYWORDS))


def source_messages() -> set[str]:
    if not settings.configured:
        settings.configure()
    return {
        *(message for path in PACKAGE.rglob("*.py") for message in _in_python(path)),
        *(
            message
            for path in PACKAGE.parent.glob("templates/**/*.html")
            for message in _in_template(path)
        ),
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
