"""What every register does."""

import pytest
from django.urls import reverse

from labcal.core.audit import trail
from labcal.records.calibrations.models import Study
from labcal.registers.instruments.models import Customer, Instrument, InstrumentModel
from labcal.registers.methods.models import Method
from tests.conftest import ISSUED

MARKUP = "<i>甲&乙</i>"
ESCAPED = "&lt;i&gt;甲&amp;乙&lt;/i&gt;"


def new_row(bench, name):
    """A valid form, and the searchable field in it that holds markup."""
    instrument = bench.instruments["DEMO-A001"]
    return {
        "customer": ("name", {"address": "路"}),
        "model": (
            "designation",
            {
                "method": Method.objects.get(slug="fluoride-sampler").pk,
                "name": "采样器",
                "manufacturer": "厂",
            },
        ),
        "instrument": (
            "serial",
            {"customer": instrument.customer_id, "model": instrument.model_id},
        ),
        "standard": ("serial", {"name": "秒表"}),
        "user": (
            "name",
            {
                "username": "new",
                "new_password": "long enough pw",
                "is_reviewer": "on",
                "is_active": "on",
            },
        ),
        "study": (
            "made_by",
            {
                "model": instrument.model_id,
                "group": "timing:",
                "readings": "1.0 2.0",
                "made_on": "2026-01-05",
            },
        ),
    }[name]


@pytest.mark.parametrize("name", ["customer", "model", "instrument", "standard", "user", "study"])
def test_create_search_edit_and_history(bench, name):
    client, (field, data) = bench.client("manager"), new_row(bench, name)
    page = client.post(reverse(f"{name}_new"), data | {field: MARKUP}, follow=True)
    row = page.context["object"]
    found = client.get(reverse(f"{name}_list"), {"q": "甲&"})
    assert [each.record for each in found.context["table"].rows] == [row]
    edit = reverse(f"{name}_edit", args=[row.pk])
    for text in (page.text, found.text, client.get(edit).text):
        assert ESCAPED in text
        assert MARKUP not in text

    seen = {"seen": trail.latest_sequence(row), "new_password": ""}
    page = client.post(edit, data | seen | {field: "second"}, follow=True)
    assert f"<del>{ESCAPED}</del> → second" in page.text
    assert trail.entries_about(row).last().content["changes"] == {field: [MARKUP, "second"]}

    stale = client.post(edit, data | seen | {field: "third"})
    row.refresh_from_db()
    assert getattr(row, field) == "second"
    assert "Someone changed this" in stale.text
    assert 'value="third"' in stale.text
    assert client.post(edit, stale.context["form"].data.dict()).status_code == 302


@pytest.mark.parametrize(
    "name",
    [
        "customer",
        "model",
        "instrument",
        "standard",
        "standard_certificate",
        "user",
        "study",
        "method",
        "calibration",
        "certificate",
    ],
)
def test_every_list_sorts_by_each_column_and_bears_odd_queries(bench, quick_pdf, name):
    bench.record(*ISSUED)
    client, address = bench.client("manager"), reverse(f"{name}_list")
    table = client.get(address).context["table"]
    for column in table.columns:
        assert (
            len(client.get(address, {"sort": f"-{column.name}"}).context["table"].rows)
            == len(table.rows)
            > 0
        )
    assert (
        "Nothing matches"
        in client.get(address, {"q": "%' \0", "page": "x", "sort": "password"}).text
    )


def test_a_long_list_is_paged(bench):
    Customer.objects.bulk_create(Customer(name=f"c{n:03}", address="a") for n in range(60))
    client = bench.client("reviewer")
    assert "page=2" in client.get("/customers/", {"q": "c0"}).text
    assert len(client.get("/customers/", {"q": "c0", "page": 99}).context["table"].page) == 10


def test_a_character_that_no_font_has_is_named_at_entry(bench):
    page = bench.client("technician").post(
        "/customers/new/", {"name": "𠮷田", "address": "\u2f63路"}
    )
    assert "No font can print 𠮷 (U+20BB7)" in page.text
    assert 'value="𠮷田"' in page.text
    bench.client("technician").post("/customers/new/", {"name": "吉田", "address": "\u2f63路"})
    assert Customer.objects.get(name="吉田").address == "生路"


def test_an_instrument_is_registered_once(bench):
    _, data = new_row(bench, "instrument")
    assert (
        "registered already"
        in bench.client("technician").post("/instruments/new/", data | {"serial": "demo-a001"}).text
    )
    assert Instrument.objects.filter(serial__iexact="DEMO-A001").count() == 1


@pytest.mark.parametrize(
    ("low", "high", "unit", "field"),
    [
        ("10", "", "L/min", "range_high"),
        ("60", "10", "L/min", "range_high"),
        ("x", "60", "L/min", "range_low"),
        ("10", "60", "kPa", "range_unit"),
        ("１０", "60", "l/min", None),
    ],
)
def test_a_models_range(bench, low, high, unit, field):
    data = new_row(bench, "model")[1] | {
        "designation": "X",
        "range_low": low,
        "range_high": high,
        "range_unit": unit,
    }
    page = bench.client("technician").post("/models/new/", data)
    if field:
        assert list(page.context["form"].errors) == [field]
    else:
        assert InstrumentModel.objects.get(designation="X").stated_range == ("10 l/min", "60 l/min")


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("20.3、20.1，２０。２\n20.0", "20.3 20.1 20.2 20.0"),
        ("20.3,20.1", "20.3 20.1"),
        ("20, 21", "20 21"),
        ("20,3 20,1", None),
        ("20.3", None),
        ("20.3 x", None),
    ],
)
def test_a_studys_readings(bench, typed, stored):
    bench.client("technician").post(
        "/studies/new/", new_row(bench, "study")[1] | {"made_by": "x", "readings": typed}
    )
    assert Study.objects.filter(made_by="x").values_list("readings", flat=True).first() == stored


def test_an_instruments_page_shows_its_history(bench, quick_pdf):
    records = [
        bench.record(*ISSUED, day=-300, readings="fluoride-full.json"),
        bench.record(*ISSUED),
        bench.record(),
    ]
    page = bench.client("reviewer").get(bench.instruments["DEMO-A001"].get_absolute_url()).text
    assert all(record.number in page for record in records)
    assert page.index("0.7 ± 0.4 s") < page.index("-0.28 ± 0.29 s")
