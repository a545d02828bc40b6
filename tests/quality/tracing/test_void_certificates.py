"""An amendment for a shift keeps its original's certificates, which may since have been voided."""

import pytest
from django.core.exceptions import ValidationError

from labcal.files.documents.cover import Issue
from labcal.records.calibrations import frozen
from labcal.registers.standards.models import StandardCertificate
from tests.conftest import ISSUED
from tests.files.documents.test_dcc import read, stated
from tests.quality.tracing.finding import day, found
from tests.support import pdf_pages, squeezed


def test_it_does_not_call_a_void_certificate_valid(bench):
    original = bench.record(*ISSUED, day=-30, entries={"head:language": "en"})
    found(bench, "DEMO-Q1", quantity="flow", error_percent="1")
    amendment = bench.take(bench.take(original, "amend", "It read high."), "submit")
    assert "void_certificates" not in amendment.snapshot.content
    StandardCertificate.objects.filter(number="DEMO-Q1-C2").update(is_withdrawn=True)
    StandardCertificate.objects.filter(number="DEMO-T1-C2").update(valid_until=day(-31))
    with pytest.raises(ValidationError, match="validity of a standard's certificate has changed"):
        bench.take(amendment, "check")
    for step in ("return", "submit", "check"):
        amendment = bench.take(amendment, step, "The register has changed.")
    content = amendment.snapshot.content
    assert sorted(content["void_certificates"]) == ["DEMO-Q1-C2", "DEMO-T1-C2"]
    digital = " ".join(stated(read(amendment.procedure, content), "labcal_traceability"))
    for text in (
        squeezed(pdf_pages(frozen.certificate(amendment.snapshot.data, Issue()))),
        squeezed(digital),
    ):
        assert squeezed("Each was valid") not in text
        assert squeezed(f"calibration: {', '.join(content['void_certificates'])}.") in text
