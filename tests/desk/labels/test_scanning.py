import pytest
from django.db import transaction
from django.test import Client
from django.urls import reverse

from labcal.core.audit import trail
from labcal.registers.instruments import codes
from labcal.registers.instruments.codes import code_of, scanned_instrument
from labcal.registers.instruments.models import Instrument
from tests.conftest import ISSUED


def full_width(text):
    return "".join("。" if c == "." else chr(ord(c) + 0xFEE0) for c in text)


def added(bench, serial, like="DEMO-A001"):
    other = bench.instruments[like]
    instrument = Instrument(customer=other.customer, model=other.model, serial=serial)
    trail.save(actor=bench.manager, instance=instrument)
    return instrument


@pytest.fixture
def sampler(bench):
    return bench.instruments["DEMO-A001"]


def test_a_code_survives_an_input_method_and_changes_to_the_register(bench, sampler, settings):
    code = code_of(sampler)
    assert code.isdigit()
    settings.SECRET_KEY, sampler.serial = "another", "mended"
    trail.save(actor=bench.manager, instance=sampler)
    for typed in (code, full_width(code), f" {code}\r\n", f"】Ｑ１{code}", f"earlier words{code}"):
        assert scanned_instrument(typed) == sampler


def test_a_misread_code_and_another_labs_open_nothing(sampler, monkeypatch):
    code = code_of(sampler)
    for place, digit in enumerate(code):
        assert (
            scanned_instrument(f"{code[:place]}{(int(digit) + 1) % 10}{code[place + 1 :]}") is None
        )
    with monkeypatch.context() as patch:
        patch.setattr(codes, "_lab_key", lambda: b"another lab's first entry")
        foreign = code_of(sampler)
    assert codes.is_code(foreign)
    assert scanned_instrument(foreign) is None


def test_a_lost_instruments_label_does_not_open_the_next_with_its_id(bench, sampler):
    with transaction.atomic():
        lost = added(bench, "lost")
        code = code_of(lost)
        transaction.set_rollback(True)
    heir = Instrument(pk=lost.pk, customer=sampler.customer, model=sampler.model, serial="new")
    trail.save(actor=bench.manager, instance=heir)
    assert scanned_instrument(code) is None
    assert scanned_instrument(code_of(heir)) == heir


def test_the_search_box_opens_what_is_named(bench, sampler, quick_pdf):
    record, client = bench.record(*ISSUED), bench.client("reviewer")
    certificate, zeros = record.certificate, added(bench, "00731")
    added(bench, "731")
    address = f"https://lab.example/verify/{certificate.token}"
    for text, row in {
        code_of(sampler): sampler,
        "demo-a001": sampler,
        full_width("00731"): zeros,
        "DEMO-T1": bench.standards["DEMO-T1"],
        record.number.lower(): record,
        full_width(certificate.number): certificate,
        address: certificate,
        full_width(address.upper()).replace("／", "、"): certificate,
    }.items():
        assert client.get(reverse("find"), {"find": text})["Location"] == row.get_absolute_url()


def test_anything_else_is_listed(bench, sampler):
    client, twin = bench.client("manager"), added(bench, "DEMO-A001", like="DEMO-R001")
    record = bench.record()
    page = client.get(reverse("find"), {"find": "DEMO-A001"}).text
    assert all(f'href="{row.get_absolute_url()}"' in page for row in (sampler, twin, record))
    for serial in range(9):
        added(bench, f"many-{serial}")
    assert "/instruments/?q=many" in client.get(reverse("find"), {"find": "many"}).text
    assert "Nothing matches" in client.get(reverse("find"), {"find": "\0<x>" * 200}).text
    assert "not one of this lab" in client.get(reverse("find"), {"find": "17025" + "0" * 20}).text


def test_a_scan_in_any_list_opens_the_instrument(bench, sampler):
    client, scan = bench.client("technician"), {"q": full_width(code_of(sampler))}
    for route in ("instrument_list", "certificate_list", "standard_list", "calibration_list"):
        assert client.get(reverse(route), scan)["Location"] == sampler.get_absolute_url()
    assert client.get(reverse("instrument_choices"), scan).status_code == 200
    assert Client().get(reverse("instrument_list"), scan)["Location"].startswith("/accounts/login/")


def test_a_customer_opens_only_their_own_and_learns_nothing_of_another(bench, sampler):
    address, code, unknown = reverse("portal_instruments"), code_of(sampler), "17025" + "0" * 20
    own = bench.client("customer").get(address, {"q": code})
    assert own["Location"] == reverse("portal_instrument", args=[sampler.pk])
    for scanned in (code, unknown):
        page = bench.client("customer2").get(address, {"q": scanned}).text
        assert "None of your instruments has that label." in page
        assert sampler.serial not in page
