"""The texts that a draft can start from."""

import re
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from labcal.core.pages.language import say
from labcal.procedures.format.loader import builtin_sources, parse_procedure, sample_sources
from labcal.procedures.format.toml_places import Places
from labcal.registers.methods.models import Method, MethodVersion, Origin
from labcal.registers.methods.outlines import stored_outline
from labcal.registers.methods.release_checks import is_built_in

_ID = re.compile(r"[a-z][a-z0-9-]{0,49}")


class StarterText(NamedTuple):
    slug: str
    name: str
    text: str


def displaced_builtins() -> dict[str, str]:
    """Those that are not installed, since the lab had a procedure of its own under that id."""
    own = Method.objects.filter(slug__in=builtin_sources(), versions__origin=Origin.LAB)
    return {method.slug: builtin_sources()[method.slug] for method in own}


def _uninstalled() -> dict[str, str]:
    return sample_sources() | displaced_builtins()


def start_choices() -> list[tuple[str, list[tuple[str, str]]]]:
    versions = MethodVersion.objects.select_related("method").order_by("method__slug", "-version")
    released = [(str(v.pk), f"{v} · {say(stored_outline(v.source_id).title)}") for v in versions]
    others = [
        (f"sample:{slug}", f"{slug} · {say(parse_procedure(text).title)}")
        for slug, text in _uninstalled().items()
    ]
    return [(_("Released versions"), released), (_("Samples, which are not installed"), others)]


def chosen_start(choice: str) -> StarterText:
    """`choice` is one of `start_choices`."""
    if choice.isdecimal():
        version = MethodVersion.objects.get(pk=choice)
        return StarterText(version.method.slug, str(version), version.text)
    slug = choice.removeprefix("sample:")
    return StarterText(slug, f"{slug}.toml", _uninstalled()[slug])


def as_next_version(text: str, slug: str) -> str:
    """A text that loads, with this id and the version that comes next under it."""
    if not _ID.fullmatch(slug):
        raise ValidationError(
            _("An identifier has up to 50 small letters, digits and hyphens, with a letter first.")
        )
    if is_built_in(slug):
        raise ValidationError(
            _("“%(id)s” belongs to a built-in procedure. Give the copy an identifier of its own.")
            % {"id": slug}
        )
    latest = Method.objects.filter(slug=slug).values_list("version", flat=True).first() or 0
    text = Places(text).replaced(("id",), f'"{slug}"')
    return Places(text).replaced(("version",), str(latest + 1))
