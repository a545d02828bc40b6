"""The page, the API and an import agree on what a name and an accuracy may be."""

import pytest
from django.urls import reverse

from labcal.core.pages.spreadsheets import csv_lines
from labcal.desk.importing import exports
from labcal.procedures.worksheet import keys
from labcal.registers.instruments.forms import CustomerForm
from labcal.registers.standards.forms import StandardForm
from labcal.registers.standards.models import ReferenceStandard, StandardCertificate
from tests.desk.importing.support import ANNEX_F, asked, counts, load
from tests.outside.api.calling import Caller

pytestmark = pytest.mark.django_db
WORDS = "均匀度0.3℃，波动度±0.2℃"
CHAMBER = f"{ANNEX_F}恒温箱,C-1,(0~50)℃,{WORDS},院,2999.3.5"


@pytest.mark.parametrize("name", ["\u200b", " \ufeff\u200b ", "\u2060", "\u3164"])
def test_a_name_that_cannot_be_seen_is_none(name):
    assert "name" in CustomerForm({"name": name, "address": "Road 1"}).errors


def test_a_note_needs_no_font():
    assert CustomerForm({"name": "Acme", "address": "Road 1", "notes": "paid ✅"}).is_valid()
    assert "address" in CustomerForm({"name": "Acme", "address": "Road ✅"}).errors


def test_a_standards_number_differs_by_more_than_case(bench):
    api = Caller(bench.technician)
    for serial in ("demo-t1", "ＤＥＭＯ－Ｔ１"):
        assert "serial" in api.refused("POST", "/standards", {"name": "表", "serial": serial})
    twin = ReferenceStandard.objects.create(name="表", serial="demo-t1")
    assert StandardForm({"name": "温度计", "serial": "demo-t1"}, instance=twin).is_valid()


def test_a_description_is_asked_about_kept_and_exported():
    assert asked("standards", CHAMBER) == [("descriptions", 2)]
    load("standards", CHAMBER, descriptions="keep")
    assert StandardCertificate.objects.get().lines == [
        {"quantity": "temperature", "range": ["0 °C", "50 °C"], "description": WORDS}
    ]
    exported = b"".join(csv_lines(exports.standards(ReferenceStandard.objects.all())))
    assert counts(load("standards", exported)) == (0, 0, 1)


def test_a_description_never_enters_a_budget(bench):
    load("standards", CHAMBER, descriptions="keep")
    certificate, api = StandardCertificate.objects.get(number="C-1"), Caller(bench.technician)
    lines = [certificate.lines[0] | {"description": "Uniform to 0.3 K"}]
    api.ok("PATCH", f"/standard-certificates/{certificate.pk}", {"lines": lines})
    page = bench.client("technician").get(
        reverse("standard_detail", args=[certificate.standard_id])
    )
    assert "Uniform to 0.3 K" in page.text
    record = bench.record(readings="fluoride-full.json")
    bench.type(record, {keys.role("thermometer"): str(certificate.standard_id)})
    assert any("no figure" in each for each in bench.blocking(record))
