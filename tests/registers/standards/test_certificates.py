import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from labcal.core.audit import trail
from labcal.registers.standards.models import StandardCertificate
from tests.registers.standards.posting import post

LINE = {
    "quantity": "temperature",
    "low": "０",
    "high": "50",
    "unit": "℃",
    "kind": "mpe",
    "absolute": "±0.5℃",
}
RANGE = {"quantity": "temperature", "range": ["0 °C", "50 °C"]}


@pytest.mark.parametrize(
    ("typed", "stated", "shown"),
    [
        ({}, {"mpe": "0.5 °C"}, "MPE ±0.5 °C"),
        ({"percent": "0.1%"}, {"mpe": "0.5 °C", "mpe_percent": "0.1"}, "MPE ±(0.5 °C + 0.1 %)"),
        ({"kind": "class", "absolute": "", "percent": "0.1级"}, {"class": "0.1"}, "Class 0.1"),
        (
            {"kind": "U", "absolute": "", "percent": "2", "k": "2"},
            {"U_percent": "2", "k": "2"},
            "Urel = 2 % (k = 2)",
        ),
        (
            {"kind": "U", "absolute": "50 mK", "k": "2", "correction": "-0.1 K"},
            {"U": "50 mK", "k": "2", "correction": "-0.1 K"},
            "U = 50 mK (k = 2)",
        ),
    ],
)
def test_a_line_is_kept_as_stated_and_survives_its_edit_page(bench, typed, stated, shown):
    assert shown in post(bench, LINE | typed).text
    certificate = StandardCertificate.objects.get(number="N1")
    assert certificate.lines == [RANGE | stated]
    address = f"/standards/certificates/{certificate.pk}/edit/"
    [line] = bench.client("technician").get(address).context["form"].lines
    assert "Saved." in post(bench, line.initial, address=address, **{"lines-INITIAL_FORMS": 1}).text
    assert trail.entries_about(certificate).count() == 1  # nothing changed


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"unit": "kPa"}, "unit"),
        ({"high": "-1"}, "high"),
        ({"absolute": "0.5"}, "absolute"),
        ({"absolute": "1 Pa"}, "absolute"),
        ({"absolute": "0.5 %"}, "absolute"),
        ({"absolute": ""}, "absolute"),
        ({"kind": "U"}, "k"),
        ({"kind": "U", "k": "95"}, "k"),
        ({"resolution": "-0.1 ℃"}, "resolution"),
        ({"kind": "class"}, "percent"),
        ({"resolution": "1 s"}, "resolution"),
    ],
)
def test_a_faulty_line_is_refused_at_its_field(bench, typed, field):
    errors = post(bench, LINE, LINE | typed).context["form"].lines.errors
    assert [list(each) for each in errors] == [[], [field]]
    assert not StandardCertificate.objects.filter(number="N1").exists()


def test_dates_and_lines_are_needed(bench):
    assert "lies before" in post(bench, LINE, valid_until="2020-01-01").text
    assert "at least one line" in post(bench, LINE | {"DELETE": "on"}).text


def test_the_scan_and_successive_certificates(bench):
    page = post(bench, LINE, {}, new_scan=SimpleUploadedFile("证书.pdf", b"%PDF scan"))
    client, standard = bench.client("technician"), bench.standards["DEMO-W1"]
    assert client.get(page.context["object"].get_absolute_url() + "scan").content == b"%PDF scan"
    assert all(
        number in client.get(standard.get_absolute_url()).text for number in ("N1", "DEMO-W1-C1")
    )
    [line] = (
        client.get("/standards/certificates/new/", {"standard": standard.pk}).context["form"].lines
    )
    assert (line.initial["high"], line.initial["absolute"]) == ("50", "")


def test_a_renewed_certificate_states_its_accuracy_the_same_way(bench):
    query = {"standard": bench.standards["DEMO-P1"].pk}
    page = bench.client("technician").get("/standards/certificates/new/", query)
    [line] = page.context["form"].lines
    assert (line.initial["kind"], line.initial["percent"]) == ("class", "")
