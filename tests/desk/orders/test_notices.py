import pytest
from django.urls import reverse

from labcal.core.accounts.models import User
from labcal.core.mail.models import Message
from labcal.desk.orders import requests, services
from labcal.desk.orders.models import CalibrationRequest, Order
from tests.core.mail.server import PUBLIC_URL, whole
from tests.desk.orders.desk import Page, ask, day

pytestmark = pytest.mark.usefixtures("addressed")


@pytest.fixture
def sent(mailbox, run_queued):
    def send():
        run_queued()
        letters = zip(mailbox.envelopes, mailbox.letters, strict=True)
        return [(envelope.rcpt_tos, whole(letter)) for envelope, letter in letters]

    return send


def accept(bench):
    desk = Page(bench.client("technician"), f"/orders/new/?request={ask(bench, 'DEMO-A001').pk}")
    desk.press("save", promised_on=day(9), notes="For the lab alone.")
    desk.client.post(desk.address, desk.sent)  # a double click
    return Order.objects.get()


def test_only_the_customer_who_asked_hears_that_it_was_accepted(bench, sent):
    order = accept(bench)
    ((to, text),) = sent()
    assert to == ["customer@example.org"]
    assert f"Its work order is {order.number}, and the promised date is {day(9)}." in text
    assert f"委托单号 {order.number}" in text
    assert PUBLIC_URL + reverse("portal_order", args=[order.pk]) in text
    assert "lab alone" not in text
    assert "Request answered" in bench.client("manager").get("/outbox/").text


def test_a_refusal_leads_to_its_reason(bench, sent):
    asked = ask(bench, "DEMO-A001")
    CalibrationRequest.objects.update(made_at="2026-03-04 17:00Z")  # the next day in the lab
    requests.decline(actor=bench.manager, request_id=asked.pk, reason="Not before May.")
    ((to, text),) = sent()
    assert to == ["customer@example.org"]
    assert "declined your calibration request of 2026-03-05" in text
    assert PUBLIC_URL + reverse("portal_request", args=[asked.pk]) in text
    assert "May" not in text


@pytest.mark.parametrize("change", ["cancelled", "moved"])
def test_a_waiting_notice_is_dropped_when_it_no_longer_applies(bench, sent, change):
    order = accept(bench)
    if change == "cancelled":
        services.cancel(actor=bench.manager, order_id=order.pk, reason="By mistake.")
    else:
        other = bench.instruments["DEMO-B001"].customer
        User.objects.filter(pk=bench.users["customer"].pk).update(customer=other)
    assert [text for _to, text in sent() if "accepted" in text] == []
    assert Message.objects.get(kind="request_answered").state == "dropped"
