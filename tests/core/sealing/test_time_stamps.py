import io
from datetime import UTC, datetime, timedelta

import pytest
from asn1crypto import x509
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko_certvalidator import ValidationContext

from labcal.certificates.verification import check_file
from labcal.core.sealing.models import SealSettings
from tests.conftest import ISSUED
from tests.core.sealing.authority import DER, ROOT, time_stamp_service
from tests.core.sealing.support import assert_valid, issued


@pytest.fixture
def service():
    with time_stamp_service() as server:
        yield server


def name_service(bench, url):
    return bench.client("manager").post("/lab/seal/edit/", {"time_stamp_url": url})


def test_a_seal_takes_its_time_from_the_service(bench, short_pdf, service, tmp_path, monkeypatch):
    monkeypatch.setenv("LABCAL_TIME_STAMP_LOGIN", "lab:a:b")
    assert name_service(bench, service.url).status_code == 302
    _, pdf = issued(bench)
    assert_valid(pdf, tmp_path)
    assert abs(check_file(pdf).stamped_at - datetime.now(UTC)) < timedelta(minutes=5)
    assert service.logins == ["Basic bGFiOmE6Yg=="] * 2
    seal = PdfFileReader(io.BytesIO(pdf)).embedded_signatures[0]
    trust = ValidationContext([seal.signer_cert, x509.Certificate.load(ROOT.public_bytes(DER))])
    status = validate_pdf_signature(seal, trust, trust)
    assert status.bottom_line
    assert status.timestamp_validity.trusted


def another_imprint(request):
    request["message_imprint"] = {
        "hash_algorithm": {"algorithm": "sha256"},
        "hashed_message": b"x" * 32,
    }


@pytest.mark.parametrize("spoil", [another_imprint, lambda request: b"<html>"])
def test_a_wrong_answer_holds_the_certificate_until_a_right_one(bench, short_pdf, service, spoil):
    name_service(bench, service.url)
    service.spoil = spoil
    record = bench.record(*ISSUED)
    assert record.state == "approved"
    assert f"{service.url} gave no valid stamp" in record.certificate.failure.en
    service.spoil = lambda request: None
    assert bench.take(record, "issue").state == "issued"


def test_an_address_is_tried_before_it_is_kept(bench, service):
    service.spoil = lambda request: b"no"
    for url, cause in [
        (service.url, "gave no valid stamp"),
        ("clock", "begins with http"),
        ("http://[", "begins with http"),
        (service.url.replace("//", "//user:secret@"), "Leave the login out"),
    ]:
        assert cause in name_service(bench, url).text
    assert SealSettings.current().time_stamp_url == ""


def test_a_service_that_is_down_is_named(bench, short_pdf):
    with time_stamp_service() as service:
        name_service(bench, service.url)
    assert "gave no valid stamp" in bench.record(*ISSUED).certificate.failure.en
    assert name_service(bench, "").status_code == 302
    assert check_file(issued(bench)[1]).stamped_at is None
