"""Sending a request's form again, and what the customer learns of the lab's answer."""

import pytest
from django.urls import reverse

from labcal.desk.orders import requests, services
from labcal.desk.orders.models import CalibrationRequest, Order, OrderLine
from labcal.desk.orders.progress import answer_to
from tests.core.mail.server import whole
from tests.desk.orders.desk import Page, ask

pytestmark = pytest.mark.usefixtures("addressed")


def requested():
    rows = CalibrationRequest.objects.order_by("pk")
    return [[each["serial"] for each in row.instruments] for row in rows]


def outcomes():
    return [each.outcome for each in answer_to(CalibrationRequest.objects.get()).items]


def desk_for(bench, asked):
    return Page(bench.client("technician"), f"/orders/new/?request={asked.pk}")


def shown(bench, asked):
    pages = (reverse("portal_request", args=[asked.pk]), reverse("portal_requests"))
    return [Page(bench.client("customer"), each).text for each in pages]


@pytest.mark.parametrize("is_still_ticked", [True, False])
def test_going_back_and_ticking_another_makes_a_new_request(bench, is_still_ticked):
    first, second = (bench.instruments[each].pk for each in ("DEMO-A001", "DEMO-A002"))
    page = Page(bench.client("customer"), "/portal/requests/new/").press("send", instrument=first)
    again = page.sent | {"instrument": [first] * is_still_ticked + [second]}
    for _click in range(2):
        answer = page.client.post(page.address, again, follow=True).text
        assert ("DEMO-A002" in answer, "DEMO-A001" in answer) == (True, False)
        assert ("in your earlier request" in answer) == is_still_ticked
    assert requested() == [["DEMO-A001"], ["DEMO-A002"]]


def test_other_terms_never_pass_for_sent_and_a_withdrawn_request_can_be_sent_again(bench):
    pk = bench.instruments["DEMO-A001"].pk
    page = Page(bench.client("customer"), "/portal/requests/new/").press("send", instrument=pk)
    answer = page.client.post(page.address, page.sent | {"message": "By Friday."}).text
    assert "requested already" in answer and "By Friday." in answer
    made = CalibrationRequest.objects.get()
    requests.withdraw(actor=bench.users["customer"], request_id=made.pk)
    page.client.post(page.address, page.sent)
    assert requested() == [["DEMO-A001"]] * 2


def test_a_changed_intake_form_does_not_pass_for_the_order_that_it_made(bench):
    page = Page(bench.client("technician"), "/orders/new/").press("add", serials="DEMO-A001")
    page.press("save")
    answer = page.client.post(page.address, page.sent | {"remarks": "Urgent."}).text
    assert f"saved before, as {Order.objects.get()}" in answer and "Urgent." in answer


def test_what_was_left_out_is_on_the_page_and_in_the_letter(bench, mailbox, run_queued):
    described = [("DEMO-FS100 left", ""), ("DEMO-FS100 right", "typo")]
    asked = ask(bench, "DEMO-A001", "DEMO-A002", described=described)
    desk = desk_for(bench, asked).press("remove:0:1").press("remove:1:0")
    desk.press("save", g1__r0__serial="N-7")
    run_queued()
    assert outcomes() == ["taken", "left_out", "left_out", "taken"]
    page, listed = shown(bench, asked)
    assert "Accepted in part" in page and "Accepted in part" in listed
    assert page.count("Not accepted") == 2
    (letter,) = map(whole, mailbox.letters)
    assert "as requested: DEMO-FS100 · DEMO-A002; DEMO-FS100 left\r\n" in letter
    assert "DEMO-A001" not in letter


def test_an_earlier_order_that_does_not_say_which_is_which_claims_nothing(bench):
    asked = ask(bench, described=[("DEMO-FS100", ""), ("DEMO-FS100", "n-1")])
    desk_for(bench, asked).press("save")
    OrderLine.objects.update(request_place=None)
    assert outcomes() == ["unmatched", "taken"]
    assert "Accepted in part" not in shown(bench, asked)[0]


def test_taking_one_off_and_cancelling_are_told(bench, mailbox, run_queued):
    asked = ask(bench, "DEMO-A001", "DEMO-A002")
    desk_for(bench, asked).press("save")
    run_queued()
    order = Order.objects.get()
    services.take_off(actor=bench.manager, line_id=order.lines.last().pk, reason="Not in the box.")
    run_queued()
    assert outcomes() == ["taken", "left_out"]
    services.cancel(actor=bench.manager, order_id=order.pk, reason="No standard until May.")
    run_queued()
    _accepted, removed, cancelled = map(whole, mailbox.letters)
    assert f"off work order {order}: DEMO-FS100 · DEMO-A002" in removed
    assert f"Work order {order} is cancelled" in cancelled and "May" not in cancelled
    page, listed = shown(bench, asked)
    assert "No standard until May." in page
    assert all("Order cancelled" in each and "Accepted" not in each for each in (page, listed))
