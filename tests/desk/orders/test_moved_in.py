"""The first order of a lab whose registers came from a ledger."""

from datetime import date

from labcal.registers.standards.models import ReferenceStandard, StandardCertificate
from tests.conftest import ISSUED
from tests.desk.orders.desk import begin, header, measure, take_in
from tests.support import pdf_pages, squeezed


def test_the_only_standard_that_is_in_date_is_chosen(bench):
    valid = header(bench)["role:stopwatch"]
    certificate = StandardCertificate.objects.filter(standard=valid).first()
    StandardCertificate.objects.create(
        standard=ReferenceStandard.objects.create(name="秒表", serial="OLD"),
        number="OLD",
        issuer=certificate.issuer,
        lines=certificate.lines,
        valid_from=date(2001, 1, 1),
        valid_until=date(2001, 12, 31),
    )
    assert begin(bench, take_in(bench)).texts()["role:stopwatch"] == valid


def test_a_certificate_heads_its_remarks_once(bench):
    order = take_in(bench, condition="外壳有划痕", language="zh")
    record = begin(bench, order)
    bench.type(record, {"field:sampling_head": "H1"})
    record = measure(bench, record, *ISSUED)
    address = f"/certificates/{record.certificate.pk}/certificate.pdf"
    text = squeezed("".join(pdf_pages(bench.client("manager").get(address).getvalue())))
    assert "采样头编号" in text
    assert "外壳有划痕" in text
    assert text.count("备注") == 1
