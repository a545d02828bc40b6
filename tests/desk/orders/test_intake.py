import pytest

from labcal.desk.orders import services
from labcal.desk.orders.models import Order
from labcal.desk.orders.scope import Requirements, last_requirements, not_requested
from labcal.registers.instruments.codes import code_of
from labcal.registers.instruments.models import Customer, Instrument
from tests.conftest import ISSUED
from tests.desk.orders.desk import Page, day, take_in


@pytest.fixture
def page(bench):
    return Page(bench.client("technician"), "/orders/new/")


def serials_of(order):
    return [line.instrument.serial for line in order.lines.all()]


def test_typed_pasted_scanned_and_ticked(bench, page):
    label = code_of(bench.instruments["DEMO-A004"])
    page.press("add", serials=f"demo-a001\r\nＤＥＭＯ－Ａ００２，DEMO-A001\t{label}\n")
    page.press("add", pick=bench.instruments["DEMO-A003"].pk, g0__r1__accessories="Case")
    page.press("save", g0__interval_months="12")
    order = Order.objects.get()
    assert serials_of(order) == ["DEMO-A001", "DEMO-A002", "DEMO-A003", "DEMO-A004"]
    facts = [(line.accessories, line.interval_months) for line in order.lines.all()]
    assert facts == [("", 12), ("Case", 12), ("", 12), ("", None)]
    assert (order.customer, order.technician) == (
        bench.users["customer"].customer,
        bench.technician,
    )
    assert (order.received_on, order.promised_on) == (day(), day(7))

    again = page.client.post(page.address, page.sent)  # a double click
    assert (again["Location"], Order.objects.count()) == (order.get_absolute_url(), 1)


def test_nothing_is_saved_unseen(page):
    assert "Not saved yet" in page.press("save", serials="DEMO-A001").text
    assert page.values["g0-r0-instrument"]
    assert not Order.objects.exists()


def test_one_customers_contact_does_not_stay_on_anothers_order(bench, page):
    first, second = (bench.users[name].customer for name in ("customer", "customer2"))
    Customer.objects.filter(pk=first.pk).update(contact="The porter")
    assert page.press("add", serials="N1", customer=first.pk).values["contact"] == ["The porter"]
    page.press("save", customer=second.pk, g0__model=bench.instruments["DEMO-A001"].model_id)
    page.press("save")
    assert (Order.objects.get().customer, Order.objects.get().contact) == (second, "")


def test_new_instruments_are_registered_with_the_order(bench, page):
    model = bench.instruments["DEMO-A001"].model
    page.press("add", serials="00731\n731\n2E05", customer=bench.users["customer"].customer_id)
    assert "This field is required" in page.press("save").text
    page.press("another:0:0", g0__model=model.pk)
    assert "on this form twice" in page.press("save", g0__r3__serial="2e05").text
    text = page.press("save", g0__r3__serial="demo-a002").text
    assert "registered already" in text
    assert not Instrument.objects.filter(serial="731").exists()
    page.press("remove:0:3").press("apart:0:2")
    page.press("begin", g1__wanted=["omitted:timing:"], g0__r0__asset_number="ZC-1")
    first, _second, third = Order.objects.get().lines.all()
    assert serials_of(first.order) == ["00731", "731", "2E05"]
    assert (first.instrument.asset_number, first.unwanted) == ("ZC-1", "")
    assert third.scope.en == "Only: Timing"
    assert "instrument 1 of 3" in page.text


def test_a_line_that_cannot_be_taken_stays_with_its_cause(bench, page):
    held, other = take_in(bench, "DEMO-A001"), bench.instruments["DEMO-B001"]
    Instrument.objects.create(customer=other.customer, model=other.model, serial="DEMO-A003")
    page.press("add", serials=f"DEMO-A003\nDEMO-A001\nDEMO-A002\n{code_of(other)}")
    assert "DEMO-A003: Several instruments have this number. Choose the customer" in page.text
    assert f"DEMO-A001: It is in the lab already, on {held}" in page.text
    assert "registered to Demo Testing Company B" in page.text
    assert page.values["serials"][0].split() == ["DEMO-A003", "DEMO-A001", code_of(other)]


def test_faults_stand_beside_their_fields_and_nothing_is_lost(bench, page):
    page.press("add", serials="DEMO-A001")
    page.press(
        "save",
        promised_on=day(-1),
        g0__wanted=[],
        g0__rule="guard_band",
        g0__guard="0",
        g0__interval_months="1.5",
        g0__r0__condition="Dented",
    )
    marked = page.tree.xpath("//*[@aria-invalid='true']/@name")
    assert marked == ["g0-guard", "g0-interval_months", "promised_on"]
    assert "Tick at least one item." in page.text
    assert page.values["g0-r0-condition"] == ["Dented"]


def test_an_instrument_that_a_colleague_took_in_meanwhile(bench, page):
    page.press("add", serials="DEMO-A001")
    held = take_in(bench, "DEMO-A001")
    assert f"in the lab already, on {held}" in page.press("save").text


def test_a_returning_instrument_brings_its_wishes(bench, page, quick_pdf):
    requirements = Requirements(frozenset({"omitted:timing:"}), "guard_band", "2", 6)
    order = take_in(
        bench, requirements=requirements, language="zh", contact="The porter", promised_on=day(1)
    )
    ids = [order.lines.get().pk]
    services.hand_back(
        actor=bench.manager, order_id=order.pk, line_ids=ids, on=day(), to="x", reason="No time."
    )
    bench.record(*ISSUED, instrument="DEMO-A002", entries={"head:interval": "24"})
    page.press("add", serials="DEMO-A001\nDEMO-A002\nDEMO-A003").press("save")
    new = Order.objects.first()
    stated = [Requirements.of(line) for line in new.lines.all()]
    assert stated == [requirements, Requirements(interval_months=24), Requirements()]
    assert (new.language, new.contact, new.promised_on) == ("zh", "The porter", day(3))

    Instrument.objects.update(customer=bench.users["customer2"].customer)
    assert last_requirements(list(Instrument.objects.all())) == {}


def test_only_an_item_that_was_not_requested_stays_unwanted(bench, quick_pdf):
    record = bench.record()
    cleared = {k: "" for k in record.texts() if k.startswith(("reading:timing", "reading:load"))}
    reasons = {"omitted:timing:": not_requested("both"), "omitted:load_capacity:50": "A leak."}
    bench.type(record, cleared | reasons)
    for step in ISSUED:
        bench.take(record, step)
    assert last_requirements([record.instrument])[record.instrument_id].unwanted == {
        "omitted:timing:"
    }


def test_a_full_form_can_be_sent_and_takes_no_more(bench, page):
    customer, model = bench.users["customer"].customer_id, bench.instruments["DEMO-A001"].model
    page.press("add", serials="\n".join(f"N{n}" for n in range(100)), customer=customer)
    page.press("add", serials="one more", g0__model=model.pk)
    assert "This form holds no more" in page.text
    assert page.values["serials"] == ["one more"]
    page.press("save", serials="")
    assert Order.objects.get().lines.count() == 100


def test_instruments_are_added_to_an_open_order(bench):
    order = take_in(bench)
    page = Page(bench.client("manager"), f"/orders/{order.pk}/add/")
    page.press("add", serials="DEMO-A002").press("save")
    assert serials_of(order) == ["DEMO-A001", "DEMO-A002"]


def test_a_missing_address_is_asked_for(bench, page):
    Customer.objects.update(address="")
    assert "The register has none" in page.press("add", serials="DEMO-A001").text
    page.press("save", address="样例大道 1 号")
    assert Order.objects.get().customer.address == "样例大道 1 号"


def test_junk_in_the_fields_is_no_error(page):
    values = page.press("add", serials="DEMO-A001\nnew").values
    for junk in ("9" * 30, "\0", "²", "remove:9:9"):
        for action, serials in (("save", ""), (junk, junk)):
            sent = dict.fromkeys(values, junk) | {"action": action, "serials": serials}
            assert page.client.post(page.address, sent).status_code == 200
        query = dict.fromkeys(("customer", "instrument"), junk)
        assert page.client.get(page.address, query).status_code == 200
