from labcal.core.accounts.models import Lab
from labcal.desk.batches.cautions import cautions
from labcal.procedures.format.rows import Row
from labcal.procedures.worksheet import keys
from tests.conftest import ISSUED


def said(record):
    record.refresh_from_db()
    return " ".join(cautions(record, Lab.current()))


def test_a_failed_result_and_a_step_from_last_time_are_named(bench, quick_pdf):
    assert "verdict" not in said(bench.record("submit", instrument="DEMO-A002"))
    bench.record(*ISSUED, day=-3)
    assert "last time" not in said(bench.record("submit"))
    record = bench.record(entries={keys.RULE: "simple"})
    shown = [key for key in record.texts() if key.startswith("reading:ambient_pressure:")]
    bench.type(record, {key: "103.0" for key in shown if ":indicated:" in key})
    bench.type(record, {keys.confirmed(Row("ambient_pressure")): "103.0"})
    found = said(bench.take(record, "submit"))
    assert "A result has the verdict “Fail”." in found
    assert "differs from last time" in found


def test_an_amendment_names_the_certificate_and_the_reason(bench, quick_pdf):
    issued = bench.record(*ISSUED)
    amendment = bench.take(bench.take(issued, "amend", "A wrong place"), "submit")
    assert f"Amends: {issued.certificate.number} · A wrong place" in said(amendment)
