"""An issued file, read by qpdf, PDFium, poppler and ZXing."""

import io
from dataclasses import replace

import pikepdf
import pypdfium2
import pytest
import zxingcpp
from django.core.files.uploadedfile import SimpleUploadedFile

from labcal.certificates.issue import issue_of
from labcal.config.record_kinds import KINDS
from labcal.core.accounts.models import Lab
from labcal.core.audit import files
from labcal.core.sealing.services import set_signature_image
from tests.conftest import ISSUED
from tests.core.sealing.support import assert_valid, issued, png
from tests.support import pdf_pages, squeezed

ADDRESS = "https://calibration.laboratory.example/public"
PRINTED, HIDDEN = 0b100, 0b100011  # an annotation's flags


def codes_on_the_cover(pdf):
    with pypdfium2.PdfDocument(pdf) as document:
        return [code.text for code in zxingcpp.read_barcodes(document[0].render(2).to_pil())]


def add_images(bench):
    Lab.objects.update(logo=files.store(png("navy", (600, 400))))
    stamp = SimpleUploadedFile("stamp.png", png((200, 0, 0, 128), (400, 400)))
    bench.client("manager").post("/lab/seal/edit/", {"new_stamp": stamp})
    for user, colour in zip(bench.users.values(), ("red", "green", "blue"), strict=False):
        set_signature_image(actor=user, user=user, image=png(colour))


def assert_archival(pdf):
    assert pdf.startswith(b"%PDF-1.7\n%")
    assert min(pdf[10:14]) > 127
    with pikepdf.open(io.BytesIO(pdf)) as document:
        assert document.check_pdf_syntax() == []
        root, xmp = document.Root, document.open_metadata()
        assert len(document.trailer.ID) == 2
        assert not document.is_encrypted
        assert root.get("/Version", "/1.7") == "/1.7"
        assert xmp.pdfa_status == "3B"
        assert xmp["dc:title"] == document.docinfo.Title
        assert xmp["pdf:Producer"] == document.docinfo.Producer
        assert [(i.S, i.DestOutputProfile.N) for i in root.OutputIntents] == [("/GTS_PDFA1", 3)]
        assert set(root.Perms.keys()) == {"/DocMDP"}
        assert not root.AcroForm.get("/NeedAppearances")
        parts = [o for o in document.objects if isinstance(o, pikepdf.Dictionary | pikepdf.Stream)]
        fonts = [o for o in parts if o.get("/Type") == "/FontDescriptor"]
        assert fonts
        assert all("/FontFile2" in o or "/FontFile3" in o for o in fonts)
        assert not any(o.get("/Interpolate") for o in parts)
        assert not any(key in o for o in parts for key in ("/JS", "/AA", "/JavaScript"))
        for annotation in document.pages[0].Annots:
            assert annotation.F & (PRINTED | HIDDEN) == PRINTED


def test_a_certificate_is_sealed_archival_and_carries_its_dcc(bench, settings, tmp_path):
    settings.PUBLIC_URL = ADDRESS
    certificate, pdf = issued(bench, readings="fluoride-full.json")
    assert_valid(pdf, tmp_path)
    assert_archival(pdf)
    assert len(pdf) <= 250_000
    assert codes_on_the_cover(pdf) == [f"{ADDRESS}/verify/{certificate.token}"]
    alone = bench.client("reviewer").get(f"/certificates/{certificate.pk}/certificate.xml").content
    assert certificate.number.encode() in alone
    assert b"countryCodeISO3166_1>CN<" in alone  # by the lab's zone, Asia/Shanghai
    with pikepdf.open(io.BytesIO(pdf)) as document:
        (listed,) = document.Root.AF
        assert (listed.AFRelationship, listed.F, listed.UF) == ("/Alternative", *["dcc.xml"] * 2)
        assert listed.EF.F.Subtype in ("/text/xml", "/application/xml")
        assert document.attachments["dcc.xml"].get_file().read_bytes() == alone


def test_no_code_is_printed_without_a_public_address(bench):
    certificate, pdf = issued(bench)
    assert codes_on_the_cover(pdf) == []
    assert certificate.token not in squeezed(pdf_pages(pdf))
    assert certificate.token.encode() not in files.load(certificate.dcc_id)


@pytest.mark.parametrize("kind", ["calibration", "average"])
@pytest.mark.slow
def test_the_fullest_cover_is_one_page_in_every_language(bench, settings, tmp_path, kind):
    settings.PUBLIC_URL = ADDRESS
    add_images(bench)
    record = bench.record(*ISSUED) if kind == "calibration" else bench.average(*ISSUED)
    pdf = files.load(record.certificate.pdf_id)
    assert_valid(pdf, tmp_path)
    assert_archival(pdf)
    issue = replace(issue_of(record.certificate), dcc=None)
    for language in ("zh", "en", "both", *["ru"] * (kind == "average")):
        amended = {"language": language, "replaces": {"number": "JZ-1", "reason": "A reason."}}
        pdf = KINDS[kind].render(
            KINDS[kind].content.from_json(record.snapshot.content | amended), issue
        )
        assert Lab.current().email in pdf_pages(pdf)[0], language
        assert codes_on_the_cover(pdf) == [issue.verify_url]
        with pypdfium2.PdfDocument(pdf) as document:
            images = document[0].get_objects([pypdfium2.raw.FPDF_PAGEOBJ_IMAGE])
            assert len(list(images)) == 5
