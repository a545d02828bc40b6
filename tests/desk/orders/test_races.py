"""Several desks at once, each with its own connection to the database."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from django.core.exceptions import ValidationError
from django.db import connection

from labcal.core.audit.integrity import trail_faults
from labcal.desk.orders import records
from labcal.desk.orders.models import Order, OrderLine
from labcal.records.calibrations.models import Calibration
from tests.conftest import Bench
from tests.desk.orders.desk import take_in

pytestmark = pytest.mark.django_db(transaction=True)
SERIALS = ["DEMO-A001", "DEMO-A002", "DEMO-A003", "DEMO-A005"]


def at_once(*steps):
    """What each gave, or the words of its refusal."""
    start = threading.Barrier(len(steps))

    def run(step):
        start.wait()
        try:
            return step()
        except ValidationError as error:
            return " ".join(error.messages)
        finally:
            connection.close()

    with ThreadPoolExecutor(len(steps)) as pool:
        return list(pool.map(run, steps))


def test_numbers_have_no_gap_and_a_double_click_makes_one_order():
    bench = Bench()
    made = at_once(*(partial(take_in, bench, serial, key=serial) for serial in SERIALS * 2))
    assert made[:4] == made[4:]
    assert sorted(Order.objects.values_list("serial", flat=True)) == [1, 2, 3, 4]
    assert [order.lines.get().instrument.serial for order in made[:4]] == SERIALS
    assert list(trail_faults()) == []


def test_an_instrument_goes_on_one_order_and_gets_one_record():
    bench, (shared, *others) = Bench(), SERIALS
    outcomes = at_once(*(partial(take_in, bench, serial, shared) for serial in others))
    order = Order.objects.get()
    refusal = f"{shared}: It is in the lab already, on {order.number}."
    assert [each for each in outcomes if each != order] == [refusal] * 2
    assert (order.serial, OrderLine.objects.count()) == (1, 2)

    begin = partial(records.begin, actor=bench.technician, line_id=order.lines.last().pk)
    begun = at_once(begin, begin, begin)
    assert begun == [Calibration.objects.get()] * 3
    assert list(trail_faults()) == []
