"""The routes of tracing, in the form that test_routes.py takes."""

from labcal.registers.standards.models import ShiftFinding
from tests.conftest import ISSUED
from tests.quality.tracing.finding import found

STAFF = {"technician", "reviewer", "signatory", "manager"}
REGISTRARS = {"technician", "manager"}

PAGES = {
    "certificate_trace": ("certificate", STAFF),
    "certificate_trace_scan": ("traced_scan", STAFF),
    "certificate_trace_file": ("traced_file", STAFF),
    "standard_trace": ("standard", STAFF),
    "standard_shift": ("standard", STAFF),
    "finding_detail": ("finding", STAFF),
    "doubt_list": ("doubt", STAFF),
}
STEPS = {
    "finding_record": ("standard", REGISTRARS),
    "finding_withdraw": ("finding", REGISTRARS),
    "finding_amend": ("finding", {"technician"}),
    "doubt_clear": ("doubt", {"signatory", "manager"}),
}
KINDS = ("traced_scan", "traced_file", "finding", "doubt")


def arguments(bench, kind):
    if kind == "traced_scan":
        return [bench.record(*ISSUED).certificate.pk, bench.standards["DEMO-T1"].pk]
    if kind == "traced_file":
        return [bench.average(*ISSUED[:3]).certificate.pk, "source"]
    bench.record(*ISSUED)
    finding = ShiftFinding.objects.first() or found(
        bench, "DEMO-Q1", quantity="flow", error_percent="1"
    )
    return [finding.pk] if kind == "finding" else []
