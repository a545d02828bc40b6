"""Serial numbers that customers share, and instruments that have none."""

import pytest
from django.urls import reverse
from lxml import etree

from labcal.core.audit import files
from labcal.core.pages.spreadsheets import csv_lines
from labcal.desk.importing import exports
from labcal.desk.orders.models import Order
from labcal.operations.auditing import audit
from labcal.registers.instruments.codes import code_of
from labcal.registers.instruments.models import Instrument
from tests.conftest import ISSUED
from tests.desk.importing.support import FIVE, counts, faults, load, warnings
from tests.desk.orders.desk import Page, ask, begin, measure, take_in
from tests.outside.api.calling import Caller
from tests.support import pdf_pages, squeezed

A, B = "甲站,压力表,示例仪器厂,Y-100,", "乙站,压力表,示例仪器厂,Y-100,"
SIX = FIVE.replace("\n", ",管理编号\n")


def register(bench, user, serial):
    """Gives the new instrument, or None if the form refuses it."""
    model, before = bench.instruments["DEMO-A001"].model_id, Instrument.objects.count()
    typed = {"customer": bench.users[user].customer_id, "model": model, "serial": serial}
    bench.client("technician").post(reverse("instrument_new"), typed)
    return Instrument.objects.first() if Instrument.objects.count() > before else None


def gauges():
    rows = Instrument.objects.order_by("pk")
    return list(rows.values_list("customer__name", "serial", "asset_number"))


def test_a_serial_is_unique_for_each_customer_and_may_be_absent(bench):
    assert register(bench, "customer", "1#a") and register(bench, "customer2", "1#a")
    assert not register(bench, "customer", "1#A")
    unnumbered = [register(bench, "customer", each) for each in ("", "", "/", "无", "——", "N/A")]
    assert {each.serial for each in unnumbered} == {""}
    assert len({str(each) for each in unnumbered}) == 6
    assert audit().fault is None


def test_the_api_follows_the_same_rule(bench):
    api, known = Caller(bench.technician), bench.instruments["DEMO-A001"]
    own = {"customer": known.customer_id, "model": known.model_id}
    other = own | {"customer": bench.users["customer2"].customer_id, "serial": known.serial}
    bodies = (own, own, own | {"serial": "/"}, other, other)
    answers = [api.send("POST", "/instruments", body) for body in bodies]
    assert [each.status_code for each in answers] == [201] * 4 + [422]
    assert len({each.json()["lab_number"] for each in answers[:3]}) == 3


def test_intake_never_takes_an_absent_serial_for_a_known_one(bench):
    known, customer = register(bench, "customer", ""), bench.users["customer"].customer
    Instrument.objects.filter(pk=known.pk).update(asset_number="/")
    page = Page(bench.client("technician"), f"/orders/new/?customer={customer.pk}")
    page.press("add", serials="/\n/").press("add", serials="/").press("new")
    page.press("add", g0__model=known.model_id).press("save")
    taken = {line.instrument for line in Order.objects.get().lines.all()}
    assert (len(taken), known in taken) == (4, False)


def test_intake_tells_apart_two_customers_instruments_with_one_serial(bench):
    first, customer = register(bench, "customer", "1#"), bench.users["customer2"].customer
    page = Page(bench.client("technician"), f"/orders/new/?customer={customer.pk}")
    page.press("add", serials="1#").press("add", g0__model=first.model_id).press("save")
    assert "Station A has another with this model and serial number" in page.text
    assert Order.objects.get().lines.get().instrument.customer == customer
    page = Page(page.client, "/orders/new/").press("add", serials="1#")
    assert "Choose the customer first" in page.text
    assert page.client.get(reverse("find"), {"find": "1#"}).status_code == 200


def test_a_described_instrument_with_no_serial_is_a_new_one(bench):
    known = register(bench, "customer", "")
    asked = ask(bench, described=[("DEMO-FS100", ""), ("DEMO-FS100", "/")])
    Page(bench.client("technician"), f"/orders/new/?request={asked.pk}").press("save")
    taken = {line.instrument for line in Order.objects.get().lines.all()}
    assert (len(taken), known in taken) == (2, False)


def test_one_with_no_serial_is_found_by_its_label_or_the_labs_number(bench):
    one, other = (register(bench, "customer", "") for _ in range(2))
    client = bench.client("technician")
    assert client.get(reverse("find"), {"find": one.lab_number}).url == one.get_absolute_url()
    (row,) = client.get(reverse("labels"), {"instrument": one.pk}).context["rows"]
    assert row.label.serial == f"(LAB-{one.pk:05})"
    page = Page(client, "/orders/new/").press("add", serials=f"{one.lab_number}\n{code_of(other)}")
    page.press("save")
    order = Order.objects.get()
    assert [line.instrument for line in order.lines.all()] == [one, other]
    assert order.number in client.get(reverse("order_list"), {"q": one.identifier}).text
    for user, route, arguments in [
        ("technician", "instrument_list", []),
        ("technician", "order_detail", [order.pk]),
        ("customer", "portal_instruments", []),
        ("customer", "portal_order", [order.pk]),
        ("customer", "portal_request_new", []),
    ]:
        text = bench.client(user).get(reverse(route, args=arguments)).text
        assert one.lab_number in text and other.lab_number in text, route
    for user, route in (("technician", "instrument_list"), ("customer", "portal_instruments")):
        text = bench.client(user).get(reverse(route), {"q": one.lab_number}).text
        assert (one.identifier in text, other.identifier in text) == (True, False)
    foreign = bench.client("customer2").get(reverse("portal_instruments"), {"q": one.lab_number})
    assert one.identifier not in foreign.text


def test_its_documents_identify_it_by_the_labs_number(bench):
    bench.instruments["none"] = instrument = register(bench, "customer", "")
    record = measure(bench, begin(bench, take_in(bench, "none")), *ISSUED)
    certificate, number = record.certificate, instrument.lab_number
    assert number in squeezed(pdf_pages(files.load(certificate.pdf_id))[0])
    assert number in certificate.subject_zh
    (found,) = etree.fromstring(files.load(certificate.dcc_id)).findall(
        ".//{*}item/{*}identifications/{*}identification"
    )
    assert [each.text for each in found[:2]] == ["calibrationLaboratory", number]
    printed = Caller(bench.users["customer"]).get(f"/certificates/{certificate.pk}/json")
    assert printed["calibration"]["instrument"]["lab_number"] == number


@pytest.mark.django_db
class TestImports:
    def test_a_shared_serial_moves_nothing(self):
        assert counts(load("instruments", f"{FIVE}{A}001\n{A}/\n")) == (2, 0, 0)
        said = load("instruments", f"{FIVE}{B}001\n{B}/\n")
        assert counts(said) == (2, 0, 0)
        assert "“甲站” has a “001” of this model too, and keeps it" in warnings(said)
        assert gauges() == [(who, each, "") for who in ("甲站", "乙站") for each in ("001", "")]

    def test_rows_with_no_serial_are_as_many_instruments_and_a_repeat_changes_nothing(self):
        text = f"{SIX}{A}/,\n{A}/,\n{A},/\n{A}无,/\n{A}/,Z-1\n{A}1#,\n{B}1#,\n"
        assert counts(load("instruments", text)) == (7, 0, 0)
        assert counts(load("instruments", text)) == (0, 0, 7)
        assert counts(load("instruments", f"{text}{A}/,\n")) == (1, 0, 7)
        exported = b"".join(csv_lines(exports.instruments(Instrument.objects.all())))
        assert counts(load("instruments", exported)) == (0, 0, 8)

    def test_a_row_that_may_be_a_stored_one_is_asked_about(self):
        load("instruments", f"{FIVE}{A}/\n")
        number = Instrument.objects.get().identifier
        assert f"as “{number}”" in faults("instruments", f"{FIVE}{A}7\n{A}/\n")[3]
        assert counts(load("instruments", f"{SIX}{A}{number},Z-1\n{A}/,Z-2\n")) == (1, 1, 0)
        assert counts(load("instruments", f"{SIX}{A}/,z-2\n")) == (0, 1, 0)
        assert gauges() == [("甲站", "", "Z-1"), ("甲站", "", "z-2")]

    def test_a_stroke_that_an_earlier_version_stored_is_no_serial(self):
        load("instruments", f"{SIX}{A}/,Z-1\n")
        Instrument.objects.update(serial="/")
        assert counts(load("instruments", f"{SIX}{A}/,Z-2\n{A}/,Z-1\n")) == (1, 0, 1)
