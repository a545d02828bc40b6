"""Lines of every kind, some in spellings that the form itself would not store."""

import json

import pytest

from labcal.core.audit import trail
from labcal.registers.standards.models import StandardCertificate
from labcal.registers.standards.services import save_certificate
from tests.registers.standards.posting import post, stored

TABLE = {
    "quantity": "temperature",
    "range": ["0 ℃", "323.15 K"],
    "k": 2,
    "corrections": [
        {"at": "30 °C", "correction": "+25 mK", "U": "±10 mK"},
        {"at": "273.15 K", "correction": "-0.010 °C", "U": "0.02 °C"},
    ],
    "drift": "5 mK",
}
LINES = [
    TABLE,
    {"U_percent": 2, "k": 2, "quantity": "co", "value": "0.493 1e-2", "drift_percent": "0.5"},
    {"quantity": "no", "value": "0 ppm", "U": "1 1e-6", "k": "2"},
    {"quantity": "opacity", "transmittance": "48.2", "U_percent": "0.5", "k": "2"},
    {"quantity": "time", "mpe": "±0.5 s/d", "resolution": "10 ms"},
    {"quantity": "retired", "range": ["0 V", "1 V"], "class": 0.1, "correction": "1 mV"},
]


@pytest.fixture
def certificate(bench):
    row = StandardCertificate(standard=bench.standards["DEMO-W1"], number="N1", issuer="院")
    row.valid_from, row.valid_until, row.lines = bench._day(0), bench._day(9), LINES
    save_certificate(actor=bench.technician, certificate=row)
    return row


def edit(bench, certificate, first=()):
    address = f"{certificate.get_absolute_url()}edit/"
    form = bench.client("technician").get(address).context["form"]
    # A browser sends a textarea's line ends as CR LF.
    typed = [{k: v.replace("\n", "\r\n") for k, v in line.initial.items()} for line in form.lines]
    typed[0].update(first)
    more = {"valid_from": certificate.valid_from, "valid_until": certificate.valid_until}
    more |= {"lines-INITIAL_FORMS": len(typed)}
    assert "Saved." in post(bench, *typed, address=address, **more).text


def test_lines_that_are_left_alone_are_kept_to_the_letter(bench, certificate):
    edit(bench, certificate)
    assert json.dumps(stored(), sort_keys=True) == json.dumps(LINES, sort_keys=True)
    assert trail.entries_about(certificate).count() == 1


def test_a_changed_line_keeps_its_meaning_and_leaves_the_others(bench, certificate):
    edit(bench, certificate, {"drift": "6 mK"})
    rows = [
        {"at": "0 °C", "correction": "-0.010 °C", "U": "0.02 °C"},
        {"at": "30 °C", "correction": "0.025 °C", "U": "0.01 °C"},
    ]
    changed = {"range": ["0 °C", "50 °C"], "k": "2", "corrections": rows, "drift": "6 mK"}
    assert stored() == [TABLE | changed, *LINES[1:]]


def test_a_renewal_keeps_the_structure_and_no_figure(bench, certificate):
    query = {"standard": certificate.standard_id}
    page = bench.client("technician").get("/standards/certificates/new/", query)
    filled = [{f.name: f.value() for f in line if f.value()} for line in page.context["form"].lines]
    assert filled[:4] == [
        {"quantity": "temperature", "low": "0", "high": "50", "unit": "°C", "kind": "U"},
        {"quantity": "co", "extent": "value", "unit": "×10⁻²", "kind": "U"},
        {"quantity": "no", "extent": "value", "unit": "ppm", "kind": "U"},
        {"quantity": "opacity", "extent": "transmittance", "kind": "U"},
    ]
    assert page.text.count("Neither is carried over.") == 3
