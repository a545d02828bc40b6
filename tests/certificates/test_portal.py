import pytest

from labcal.registers.instruments.models import Instrument
from tests.conftest import ISSUED

pytestmark = pytest.mark.usefixtures("quick_pdf")


def listed(bench, customer, query=""):
    table = bench.client(customer).get("/portal/", {"q": query}).context["table"]
    return [row.record for row in table.rows]


def download(bench, customer, certificate):
    return bench.client(customer).get(f"/portal/certificates/{certificate.pk}/certificate.pdf")


def test_each_customer_has_their_own(bench):
    first = bench.record(*ISSUED).certificates.get()
    second = bench.record(*ISSUED, instrument="DEMO-B003").certificates.get()
    assert (listed(bench, "customer"), listed(bench, "customer2")) == ([first], [second])
    assert (listed(bench, "customer", "A001"), listed(bench, "customer", "B003")) == ([first], [])
    assert download(bench, "customer", first).content == f"%PDF {first.number}".encode()
    assert download(bench, "customer", second).status_code == 404


def test_nothing_shows_before_it_is_issued(bench):
    approved = bench.record(*ISSUED[:3]).certificates.get()
    assert (listed(bench, "customer"), download(bench, "customer", approved).status_code) == (
        [],
        404,
    )


def test_a_sold_instrument_leaves_its_documents_with_the_old_owner(bench):
    record = bench.record("submit")
    Instrument.objects.update(customer=bench.users["customer2"].customer)
    for step in (*ISSUED[1:], "amend", *ISSUED):
        record = bench.take(record, step, "A reason.")
    assert len(listed(bench, "customer")) == 2
    assert listed(bench, "customer2") == []


def test_the_customer_sees_a_withdrawal_and_a_replacement(bench):
    bench.record(*ISSUED, "withdraw")
    bench.record(*ISSUED, "amend", *ISSUED)
    page = bench.client("customer").get("/", follow=True).text
    assert [page.count(f">{word}<") for word in ("Withdrawn", "Superseded", "Issued")] == [1, 1, 1]
