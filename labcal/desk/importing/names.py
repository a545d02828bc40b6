"""When two spellings name the same thing."""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

from labcal.compute.numbers import as_meant

_Key = TypeVar("_Key", bound=Hashable)
_Thing = TypeVar("_Thing")
_FULL_WIDTH = re.compile("[０-９Ａ-Ｚａ-ｚ－．／]")


def folded(name: str) -> str:
    """Without regard to case, spaces, or the width of letters and brackets."""
    return "".join((name if name.isascii() else as_meant(name)).casefold().split())


def half_width(identifier: str) -> str:
    """As it is typed into a search box, or read by a scanner."""
    return _FULL_WIDTH.sub(lambda letter: as_meant(letter[0]), identifier)


def folded_identifier(identifier: str) -> str:
    """Zeros and spaces count: 00731 is not 731."""
    return " ".join(half_width(identifier).upper().split())


class Index(Generic[_Key, _Thing]):
    """Finds a thing by its own spelling first, since a register may hold two that fold alike."""

    def __init__(
        self, fold: Callable[[_Key], Hashable], things: Iterable[tuple[_Key, _Thing]] = ()
    ) -> None:
        self._fold = fold
        self.exact: dict[_Key, _Thing] = {}
        self._folded: dict[Hashable, _Thing] = {}
        for key, thing in things:
            self.add(key, thing)

    def add(self, key: _Key, thing: _Thing) -> None:
        self.exact[key] = thing
        self._folded.setdefault(self._fold(key), thing)

    def find(self, key: _Key) -> _Thing | None:
        return self.exact[key] if key in self.exact else self._folded.get(self._fold(key))
