"""A record's accuracy class is compared with its model's."""

import pytest

from labcal.procedures import parse_procedure
from labcal.records.calibrations import services
from labcal.records.calibrations.accuracy_class import CELL, class_notices
from tests.registers.methods.drafting import GAUGE, released


@pytest.mark.parametrize(
    ("typed", "registered", "warnings"),
    [
        ("1.6", "2.5", 1),
        ("1.6", "Class 16", 1),
        ("1.60", "１.６ 级", 0),
        ("1.6", "", 0),
        ("", "2.5", 0),
        ("x", "2.5", 0),
    ],
)
def test_the_numbers_are_compared(typed, registered, warnings):
    assert len(class_notices(parse_procedure(GAUGE), {CELL: typed}, registered)) == warnings


def test_the_technician_and_the_reviewer_are_warned(bench):
    instrument = bench.instruments["DEMO-A001"]
    instrument.model.method, instrument.model.accuracy_class = released(bench).method, "2.5"
    instrument.model.save()
    record = services.begin(actor=bench.technician, instrument=instrument)
    for typed, is_warned in (("1.6", True), ("2.5", False)):
        bench.type(record, {CELL: typed})
        for user in ("technician", "reviewer"):
            page = bench.client(user).get(record.get_absolute_url()).text
            assert ("The certificate would state both." in page) == is_warned
