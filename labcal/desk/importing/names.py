"""When two spellings name the same thing."""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

from labcal.compute.numbers import as_meant

_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")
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


class Index(Generic[_Key, _Value]):
    """Finds a value by its own spelling first, since a register may hold two that fold alike."""

    def __init__(
        self, fold: Callable[[_Key], Hashable], items: Iterable[tuple[_Key, _Value]] = ()
    ) -> None:
        self._fold = fold
        self.exact: dict[_Key, _Value] = {}
        self._folded: dict[Hashable, _Value] = {}
        for key, value in items:
            self.add(key, value)

    def add(self, key: _Key, value: _Value) -> None:
        self.exact[key] = value
        self._folded.setdefault(self._fold(key), value)

    def find(self, key: _Key) -> _Value | None:
        return self.exact[key] if key in self.exact else self._folded.get(self._fold(key))
