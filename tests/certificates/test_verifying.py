import io
import json
import random

import pikepdf
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.test import Client
from lxml import html
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter

from labcal.certificates import verification
from labcal.certificates.doubts import put_under_review
from labcal.certificates.verification import check_file
from labcal.compute.text import Text
from labcal.core.accounts.models import Lab
from labcal.core.sealing import keyring
from labcal.files.documents.renderer import render_pdf
from labcal.files.documents.seal import seal
from labcal.files.documents.seal_keys import self_signed
from tests.conftest import ISSUED
from tests.core.sealing.support import issued, pdfsig

pytestmark = pytest.mark.usefixtures("short_pdf")


def flipped(pdf, place):
    return pdf[:place] + bytes([pdf[place] ^ 1]) + pdf[place + 1 :]


def annotated(pdf):
    writer, output = IncrementalPdfFileWriter(io.BytesIO(pdf)), io.BytesIO()
    writer.root["/Note"] = generic.TextStringObject("added")
    writer.update_root()
    writer.write(output)
    return output.getvalue()


def saved_again(pdf):
    output = io.BytesIO()
    with pikepdf.open(io.BytesIO(pdf)) as document:
        document.save(output)
    return output.getvalue()


def test_each_kind_of_wrong_file_has_its_cause(bench, tmp_path):
    certificate, pdf = issued(bench)
    plain, names = render_pdf(certificate.number), {"lab": "", "number": certificate.number}
    padding = pdf.index(b"0" * 500) + 400
    files = [
        ("whole", pdf),
        ("changed", flipped(pdf, 300)),
        ("changed", flipped(pdf, len(pdf) - 3)),
        ("changed", flipped(pdf, padding)),
        ("changed", saved_again(pdf)),
        ("added", pdf + b"\n"),
        ("added", annotated(pdf)),
        ("cut", pdf[:-10]),
        ("other_seal", seal(plain, self_signed(Lab.current().name.en), **names)),
        ("unknown", seal(plain, keyring.key_of(certificate.seal), **names)),
        ("no_seal", plain),
        ("not_pdf", b""),
        ("not_pdf", b"PK\x03\x04"),
        ("too_large", pdf + bytes(verification.MAX_MB * 2**20)),
    ]
    findings = [check_file(content) for _, content in files]
    assert [each.code for each in findings] == [code for code, _ in files]
    assert [each.certificate for each in findings] == [certificate] + [None] * (len(files) - 1)
    assert "Digest Mismatch" in pdfsig(flipped(pdf, 300), tmp_path)
    assert "Not total document signed" in pdfsig(annotated(pdf), tmp_path)


def test_no_changed_byte_passes(bench):
    _, pdf = issued(bench)
    seal_start = pdf.index(b"/Contents <")
    places = random.Random(5).sample(range(len(pdf)), 60)
    places += range(seal_start, seal_start + 2400, 17)
    places += range(pdf.index(b"/ByteRange"), pdf.index(b"/ByteRange") + 40)
    findings = [check_file(flipped(pdf, place)) for place in places]
    assert {each.certificate for each in findings} == {None}
    # A few bytes of the seal's own envelope are covered by nothing but the register's hash.
    vague = {place for place, each in zip(places, findings, strict=True) if each.code != "changed"}
    assert vague < set(range(seal_start, seal_start + 2400))
    assert len(vague) < 20


def test_a_certificate_from_before_seals_is_known_but_does_not_pass(bench, quick_pdf):
    certificate, pdf = issued(bench)
    finding = check_file(pdf)
    assert (finding.code, finding.certificate) == ("before_seals", certificate)
    assert not finding.is_whole


def verify(tmp_path, pdf, *flags):
    (tmp_path / "a.pdf").write_bytes(pdf)
    output = io.StringIO()
    call_command("verify", tmp_path / "a.pdf", *flags, stdout=output)
    return output.getvalue()


def test_the_command_prints_the_status_and_fails_with_the_cause(bench, tmp_path):
    certificate, pdf = issued(bench)
    status = f"{certificate.number}, issued on {certificate.issued_on}, is valid."
    assert status in verify(tmp_path, pdf)
    assert json.loads(verify(tmp_path, pdf, "--json"))["verified"] is True
    with pytest.raises(CommandError, match="changed after it was sealed") as refusal:
        verify(tmp_path, flipped(pdf, 300))
    assert refusal.value.returncode == 1
    with pytest.raises(CommandError, match="cannot be read") as refusal:
        call_command("verify", tmp_path / "absent.pdf")
    assert refusal.value.returncode == 2


@pytest.mark.parametrize("status", ["withdrawn", "superseded", "under_review"])
def test_only_a_valid_certificate_passes(bench, tmp_path, status):
    certificate, pdf = issued(bench)
    if status == "withdrawn":
        bench.take(certificate.record, "withdraw", "A reason.")
    elif status == "superseded":
        amendment = bench.take(certificate.record, "amend", "A slip.", {"head:remarks": "Remark"})
        for step in ISSUED:
            bench.take(amendment, step)
    else:
        put_under_review(actor=bench.manager, certificate=certificate, cause=Text.plain("Private"))
    with pytest.raises(CommandError, match=f"is {status.replace('_', ' ')} since") as refusal:
        verify(tmp_path, pdf)
    assert refusal.value.returncode == 1
    output = io.StringIO()
    with pytest.raises(CommandError):
        call_command("verify", tmp_path / "a.pdf", "--json", stdout=output)
    facts = json.loads(output.getvalue())
    assert (facts["verified"], facts["code"], facts["status"]) == (False, "whole", status)
    for token in (certificate.token, ""):
        assert_fails_first(upload(pdf, token))


def upload(content, token):
    form = {"file": SimpleUploadedFile("a.pdf", content)}
    return Client(enforce_csrf_checks=True).post(f"/verify/{token}", form).text


def assert_fails_first(page):
    first = html.fromstring(page).find_class("alert")[0]
    assert "alert-danger" in first.classes
    assert first.text_content().split()[:3] == ["✕", "Not", "verified"]
    assert "alert-success" not in page
    assert "✓" not in page
    assert "Private" not in page


def public_page(certificate):
    return Client().get(f"/verify/{certificate.token}").text


def test_the_public_page_gives_the_status_and_nothing_of_the_work(bench):
    first, _ = issued(bench)
    assert "✓ Valid" in public_page(first)
    amendment = bench.take(first.record, "amend", "A private reason.", {"head:remarks": "Remark"})
    assert "✓ Valid" in public_page(first)
    for step in ISSUED:
        bench.take(amendment, step)
    second = amendment.certificate
    superseded = public_page(first)
    assert "✕ Superseded" in superseded
    assert second.number in superseded
    bench.take(amendment, "withdraw", "A private reason.")
    withdrawn = public_page(second)
    assert "✕ Withdrawn" in withdrawn
    for page in (superseded, withdrawn):
        assert str(first.issued_on) in page
        for private in ("private reason", "DEMO-A001", "Station A", "-0.4", "Technician"):
            assert private not in page
    assert second.token not in superseded


def test_only_the_token_opens_the_page(bench):
    certificate, _ = issued(bench)
    waiting, token = bench.record(*ISSUED[:3]).certificate, certificate.token
    assert len(bytes.fromhex(token)) == 16
    for wrong in (token[:-1], certificate.number, certificate.pk, waiting.token, "%00", "0" * 32):
        response = Client().get(f"/verify/{wrong}")
        assert response.status_code == 404
        assert "no certificate with this code" in response.text
    for typed in (token.upper(), f"{token[:16]} {token[16:]}", f"{token}/"):
        assert certificate.number in Client().get(f"/verify/{typed}").text


def test_an_upload_is_checked_against_the_code_that_was_scanned(bench):
    (first, pdf), (second, other) = issued(bench), issued(bench, "withdraw")
    passed = upload(pdf, first.token)
    assert "The file is whole" in passed
    assert "✓ Valid" in passed
    assert "Not verified" not in passed
    for content, token, said in (
        (other, first.token, "another certificate than"),
        (pdf, second.token, "another certificate than"),
        (pdf, "0" * 32, "no certificate with this code"),
        (other, second.token, "no longer valid"),
        (other, "", second.number),
        (flipped(pdf, 300), first.token, "was changed after"),
        (bytes(20 * 2**20 + 1), first.token, "over 20 MB"),
    ):
        page = upload(content, token)
        assert said in page
        assert_fails_first(page)


def test_the_public_page_limits_its_rate(db):
    statuses = [Client().get("/verify/x").status_code for _ in range(31)]
    assert statuses == [404] * 30 + [429]
