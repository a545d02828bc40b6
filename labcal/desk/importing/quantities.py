"""Which of the procedures' quantities a line of a standard's certificate is for."""

import unicodedata
from collections.abc import Callable
from functools import cached_property

from labcal.compute.text import InputError, Text
from labcal.desk.importing.names import folded
from labcal.procedures.evaluation.standard import CertificateLine
from labcal.procedures.evaluation.standard_file import require_in_unit
from labcal.procedures.format.schema import Role
from labcal.registers.methods.models import Method
from labcal.registers.methods.selectors import quantities

# Of a line whose quantity somebody has yet to choose. No procedure can use such a line, whereas
# one with no quantity at all would serve every one.
UNKNOWN = "?"


def _key(name: str) -> str:
    return folded(unicodedata.normalize("NFKC", name))  # CO₂ is CO2


def _keys(label: Text) -> tuple[str, str]:
    return _key(label.zh), _key(label.en)


class Quantities:
    def __init__(self) -> None:
        self.known = quantities()

    def label(self, name: str) -> Text:
        return self.known[name].label if name in self.known else Text.plain(name)

    def named(self, text: str) -> str | None:
        """By its identifier or label, or else by the end of a label: 流量 is 气体流量."""
        wanted = _key(text)
        names = {name: (name, *_keys(each.label)) for name, each in self.known.items()}
        found = [name for name, keys in names.items() if wanted in keys]
        if not found and len(wanted) > 1 and not wanted.isascii():
            found = [name for name, keys in names.items() if wanted in keys[1]]
        return found[0] if len(found) == 1 else None

    def fits(self, line: CertificateLine, name: str) -> bool:
        unit = self.known[name].unit
        try:
            require_in_unit(line, unit.symbol)
            if line.range:
                line.range.within(unit)
        except InputError:
            return False
        return True

    @cached_property
    def _roles(self) -> dict[str, list[Role]]:
        roles: dict[str, list[Role]] = {name: [] for name in self.known}
        for method in Method.objects.all():
            for role in method.procedure.standards.values():
                if len(role.quantities) == 1:
                    roles[role.quantities[0]].append(role)
        return roles

    def evident(self, line: CertificateLine, words: str) -> str | None:
        """By the unit; among quantities of one unit, by the range and by the standard's name."""
        stated = line.range.high if line.range else line.value or line.accuracy.absolute
        if not stated:
            return None
        unit, words = stated.unit, _key(words)
        found = [name for name in self.known if self.fits(line, name)]

        def is_named(name: str) -> bool:
            labels = [self.known[name].label, *(role.label for role in self._roles[name])]
            # A short Latin name is part of too many words: CO of CO2, NO of “Reference no. 1”.
            keys = [key for label in labels for key in _keys(label)]
            return any(key in words and (len(key) > 3 or not key.isascii()) for key in keys)

        def overlaps(name: str) -> bool:
            if not line.range:
                return False
            low, high = line.range.within(self.known[name].unit)
            needed = [role.range for role in self._roles[name] if role.range]
            return any(low < end.value and start.value < high for start, end in needed)

        def has_unit(name: str) -> bool:
            return self.known[name].unit.symbol == unit.symbol

        tests: tuple[Callable[[str], bool], ...] = (overlaps, is_named, has_unit)
        if not unit.dimension:
            # Anything may be in per cent or parts per million, so such a unit is no sign.
            own = unit.symbol == "%RH"
            found, tests = list(filter(has_unit if own else is_named, found)), ()
        for test in tests:
            if len(found) > 1:
                found = list(filter(test, found)) or found
        return found[0] if len(found) == 1 else None
