"""What the record's page needs to draw its cells, as a form or frozen."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from labcal.calibrations import cells
from labcal.calibrations.models import Calibration
from labcal.calibrations.selectors import possible_customers
from labcal.compute.text import Text
from labcal.instruments.models import Customer
from labcal.pages.language import say
from labcal.procedures import keys
from labcal.procedures.figures import ORIGINS
from labcal.procedures.form import form_of
from labcal.procedures.schema import Procedure
from labcal.procedures.sheet import record_tables
from labcal.standards.selectors import standards_on

Options = dict[str, list[tuple[str, str]]]


@dataclass(frozen=True, slots=True)
class Sheet:
    procedure: Procedure
    content: Mapping[str, Any]
    options: Options | None  # None: the sheet is only read

    @property
    def editable(self) -> bool:
        return self.options is not None

    @property
    def labels(self) -> dict[str, Text]:
        return cells.labels(self.procedure)

    @property
    def tables(self) -> Any:
        return record_tables(self.procedure)

    @property
    def slots(self) -> Any:
        return form_of(self.procedure).slots

    @property
    def study_numbers(self) -> range:
        return range(1, self.procedure.study_size + 1)

    @property
    def condition_rows(self) -> list[list[tuple[str, Any, str]]]:
        each = [
            (
                keys.condition(name),
                condition,
                condition.describe(condition.unit.symbol) if condition.unit else "",
            )
            for name, condition in self.procedure.conditions.items()
        ]
        return [each[start : start + 2] for start in range(0, len(each), 2)]

    @property
    def roles(self) -> list[tuple[str, Any]]:
        return [(keys.role(name), role) for name, role in self.procedure.standards.items()]

    @property
    def fields(self) -> list[str]:
        return [keys.field(name) for name in self.procedure.fields]

    @property
    def reasons(self) -> list[tuple[str, str]]:
        return [
            (f"changed:{group}", cells.reason_key(group)) for group in cells.groups(self.procedure)
        ]

    @property
    def has_exceptions(self) -> bool:
        own = (key for slot in self.slots for key in (slot.omitted, slot.standard, slot.other))
        return any(key in self.content["entries"] for key in own)

    def text(self, key: str) -> str:
        """A typed cell, as it is read."""
        return say(self.content["choices"].get(key) or self.content["entries"].get(key, ""))

    def figure(self, key: str) -> str:
        text: str = self.content["figures"].get(key, "")
        return say(ORIGINS[text]) if text in ORIGINS else text


def options_for(calibration: Calibration, today: date) -> Options:
    """Each choice's options. Standards are offered by quantity."""
    procedure, entries = calibration.procedure, calibration.texts()
    naming = cells.Naming(procedure)
    standards = standards_on(calibration.calibrated_on or today)

    def offer(key: str, quantity: str | None, blank: str) -> None:
        options[key] = [("", blank)] + [
            (str(pk), say(each.label) + (f" ({_('out of date')})" if each.fault else ""))
            for pk, each in standards.items()
            if str(pk) == entries.get(key)
            or (each.in_service and (quantity is None or each.measures(quantity)))
        ]

    options: Options = {
        key: [(word, say(naming(key, word)) or "—") for word in words]
        for key, words in cells.word_choices(procedure).items()
    }
    customers = Customer.objects.filter(pk__in=possible_customers(calibration))
    options[keys.CUSTOMER] = [(str(customer.pk), str(customer)) for customer in customers]
    for name, role in procedure.standards.items():
        offer(keys.role(name), role.quantity, "—")
    for slot in form_of(procedure).slots:
        offer(slot.standard, procedure.standards[slot.item.standard].quantity, _("As chosen above"))
        offer(slot.other, None, "—")
    return options
