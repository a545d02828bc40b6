"""An instrument that changes hands carries nothing of one owner's to the other."""

import pytest
from django.urls import reverse

from labcal.core.audit import trail
from labcal.desk.due.reminders import send_due
from labcal.desk.orders import services
from labcal.desk.orders.models import Order
from labcal.desk.orders.scope import Requirements
from labcal.registers.instruments.codes import code_of
from tests.across.looking import answers, pages
from tests.conftest import ISSUED
from tests.core.mail.server import whole
from tests.desk.orders.desk import Page, ask, begin, day, measure, take_in
from tests.outside.api.calling import Caller

SERIAL, SELLER, BUYER = "DEMO-A001", "customer", "customer2"
SHOWN = ("message", "condition", "remarks", "place", "driver")


def give_to(bench, user):
    instrument = bench.instruments[SERIAL]
    instrument.customer = bench.users[user].customer
    instrument.asset_number = f"{user}.asset"
    trail.save(actor=bench.manager, instance=instrument)


def marks_of(bench, user):
    customer = bench.users[user].customer
    typed = (f"{user}.{each}" for each in (*SHOWN, "asset", "contact", "dent", "amended"))
    return {*typed, customer.name, customer.name_en, customer.address, customer.address_en}


def stay(bench, user, days_ago):
    """A request, an order and a certificate with a month's interval. Gives what is private."""
    ask(bench, SERIAL, user=user, message=f"{user}.message")
    order = take_in(
        bench,
        SERIAL,
        requirements=Requirements(rule="simple", interval_months=1),
        condition=f"{user}.condition",
        remarks=f"{user}.remarks",
        contact=f"{user}.contact",
        received_on=day(-days_ago),
    )
    record = begin(bench, order)
    bench.type(record, {"head:calibrated_on": str(day(-days_ago)), "head:place": f"{user}.place"})
    record = measure(bench, record, *ISSUED)
    lines = [order.lines.get().pk]
    services.hand_back(
        actor=bench.technician, order_id=order.pk, line_ids=lines, on=day(), to=f"{user}.driver"
    )
    certificate = record.certificate
    return {order.number, record.number, certificate.number, certificate.token, str(day(-days_ago))}


def seen_by(bench, user):
    code = code_of(bench.instruments[SERIAL])
    starts = [
        *(reverse(name, query={"q": code}) for name in ("portal", "portal_instruments")),
        reverse("portal_request_new", query={"instrument": bench.instruments[SERIAL].pk}),
        reverse("portal"),
    ]
    found = pages(bench.client(user), *starts, most=10)
    return found | {path: each.text for path, each in answers(Caller(bench.users[user])).items()}


def holding(seen, marks):
    return {(place, mark) for place, text in seen.items() for mark in marks if mark in text}


def found_in(seen, marks):
    return {mark for _, mark in holding(seen, marks)}


@pytest.fixture
def sold(bench, addressed, mailbox, run_queued):
    """The seller's reminder still waits in the outbox when the instrument is sold."""
    give_to(bench, SELLER)
    private = stay(bench, SELLER, 9) | marks_of(bench, SELLER)
    send_due()
    give_to(bench, BUYER)
    return private


def test_the_buyer_gets_no_past_and_the_seller_no_reminder(bench, sold, mailbox, run_queued):
    send_due()
    run_queued()
    assert mailbox.to(f"{BUYER}@example.org") == []
    assert not [each for each in mailbox.to(f"{SELLER}@example.org") if "due" in each["Subject"]]
    seen = seen_by(bench, BUYER)
    assert found_in(seen, {SERIAL}) and holding(seen, sold) == set()
    (own,) = Caller(bench.users[BUYER]).get(f"/own-instruments?serial={SERIAL}")["items"]
    assert (own["standing"], own["due_on"]) == ("no_certificate", None)

    staff, pk = bench.client("technician"), bench.instruments[SERIAL].pk
    label = staff.get(reverse("labels"), {"instrument": pk}).context["rows"][0].label
    assert (label.certificate, label.due_on) == ("", None)
    assert SERIAL not in staff.get(reverse("due_instruments")).text
    texts = bench.record(readings=None).texts()
    assert "head:interval" not in texts and holding(texts, sold) == set()


def test_each_owner_sees_their_own_stay_and_nothing_of_the_other(bench, sold, mailbox, run_queued):
    private = {SELLER: sold, BUYER: stay(bench, BUYER, 6) | marks_of(bench, BUYER)}
    send_due()
    run_queued()
    instrument = bench.instruments[SERIAL]
    for user, other in ((SELLER, BUYER), (BUYER, SELLER)):
        seen = seen_by(bench, user)
        seen["mail"] = "".join(map(whole, mailbox.to(f"{user}@example.org")))
        assert holding(seen, private[other]) == set()
        own = {f"{user}.{each}" for each in SHOWN}
        assert found_in(seen, own) == own  # so the walk did get there
        assert ("Instruments due" in seen["mail"]) == (user == BUYER)
        for route in ("instrument_drift", "instrument_detail"):
            assert bench.client(user).get(reverse(route, args=[instrument.pk])).status_code == 403
    address = reverse("portal_instrument", args=[instrument.pk])
    assert bench.client(SELLER).get(address).status_code == 404


def test_one_that_is_sold_while_in_the_lab_is_certified_for_who_brought_it(bench):
    give_to(bench, SELLER)
    order = take_in(
        bench, SERIAL, requirements=Requirements(interval_months=1), condition=f"{SELLER}.dent"
    )
    give_to(bench, BUYER)
    certificate = measure(bench, begin(bench, order), *ISSUED).certificate
    seen = seen_by(bench, SELLER)
    assert found_in(seen, {certificate.number}) and holding(seen, marks_of(bench, BUYER)) == set()
    private = {order.number, certificate.number, *marks_of(bench, SELLER)}
    assert holding(seen_by(bench, BUYER), private) == set()


def test_an_amendment_after_the_sale_is_the_sellers(bench, sold, mailbox, run_queued):
    original = bench.instruments[SERIAL].calibrations.get()
    bought = stay(bench, BUYER, 6) | marks_of(bench, BUYER)
    amendment = bench.take(original, "amend", "A slip.", {"head:remarks": f"{SELLER}.amended"})
    for step in ISSUED:
        bench.take(amendment, step)
    run_queued()
    seen = seen_by(bench, SELLER)
    assert found_in(seen, {f"{SELLER}.amended"}) and holding(seen, bought) == set()
    seen = seen_by(bench, BUYER)
    seen["mail"] = "".join(map(whole, mailbox.to(f"{BUYER}@example.org")))
    assert holding(seen, sold) == set()


def test_the_sellers_waiting_request_takes_nothing_of_the_buyers_in(bench):
    asked = ask(bench, SERIAL, user=SELLER)
    give_to(bench, BUYER)
    page = Page(bench.client("technician"), reverse("order_new", query={"request": asked.pk}))
    assert "It is registered to" in page.press("save").text
    assert not Order.objects.exists()
    assert holding(seen_by(bench, SELLER), marks_of(bench, BUYER)) == set()
    assert ask(bench, SERIAL, user=BUYER).state == "waiting"
