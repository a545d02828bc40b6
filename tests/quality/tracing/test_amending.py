"""From a finding to the certificates that are amended for it."""

import json

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from labcal.core.audit import trail
from labcal.files.documents.calibration import record_pdf
from labcal.files.documents.cover import Issue
from labcal.quality.tracing.services import begin_amendments
from labcal.records.calibrations import frozen
from labcal.records.calibrations.models import Calibration, Study
from labcal.registers.instruments.models import InstrumentModel
from labcal.registers.standards.models import ReferenceStandard, StandardCertificate
from labcal.registers.standards.services import withdraw_finding
from tests.conftest import ISSUED
from tests.files.documents.test_released_snapshot import as_read
from tests.quality.tracing.finding import day, found, impact, rows
from tests.records.calibrations.test_amending import issue
from tests.records.calibrations.test_submitting import NO_STUDY
from tests.support import environment, labcal, pdf_pages, squeezed

HIGH = {"quantity": "flow", "error_percent": "2.5"}
FLOW = "Flow error at 50 L/min"


def begin(bench, finding, *records):
    ids = [record.pk for record in records]
    return begin_amendments(
        actor=bench.technician, finding_id=finding.pk, record_ids=ids, reason="It read high."
    )


def reported(record):
    return {
        each["label"]["en"]: (each["reported"]["value"], each["reported"]["U"])
        for each in record.snapshot.content["results"]
    }


def test_the_amendment_reaches_the_prediction_whatever_became_of_the_registers(bench):
    original = bench.record(*ISSUED, instrument="DEMO-A004", day=-30, entries=NO_STUDY)
    finding = found(bench, "DEMO-Q1", **HIGH)
    ReferenceStandard.objects.filter(serial="DEMO-Q1").update(
        out_of_service_from=day(-50), serial="Q1-RETIRED"
    )
    StandardCertificate.objects.filter(number="DEMO-Q1-C2").update(is_withdrawn=True)
    StandardCertificate.objects.filter(number="DEMO-T1-C2").update(
        lines=[{"quantity": "temperature", "mpe": "0.1 °C"}]
    )
    Study.objects.filter(calibration=None).update(is_retired=True)
    InstrumentModel.objects.filter(range_unit="L/min").update(range_high="900")
    bench.capability("flow", "10", "60", "L/min", percent="3")
    predicted = {k: (r.after.value, r.after.expanded) for k, r in rows(original, finding).items()}

    amendment = issue(bench, *begin(bench, finding, original))

    assert predicted[FLOW] == ("2.0", "0.7")
    assert reported(amendment) == reported(original) | predicted
    content, before = amendment.snapshot.content, original.snapshot.content
    for part in ("entries", "standards", "model_studies"):
        assert content[part] == before[part]
    assert content["record"]["measurements"] == before["record"]["measurements"]
    kept = [each["message"]["en"] for each in content["notices"] if each["code"] == "kept_standard"]
    assert len(kept) == 2
    assert "out of service" in " ".join(kept)
    original.refresh_from_db()
    assert (original.state, amendment.state) == ("superseded", "issued")
    after = impact(amendment, finding)
    assert (after.is_corrected, after.changes) == (True, False)


def test_everything_that_leaves_the_lab_states_the_shift(bench, tmp_path):
    original = bench.roadside(*ISSUED, entries={"head:language": "en"})
    [amendment] = begin(bench, found(bench, "DEMO-G2", quantity="co", error="670 ppm"), original)
    content = bench.take(amendment, "submit").snapshot.content
    said = "CO too high by 670 ppm"

    page = bench.client("reviewer").get(amendment.get_absolute_url()).text
    assert f"What differs from {original.certificate}" in page
    assert "<del>4.8 %, U = 2.2 %</del></td><td>8.3 %, U = 2.2 %" in page
    assert said in page
    certificate = squeezed(pdf_pages(frozen.certificate(as_read(content), Issue())))
    record = squeezed(pdf_pages(record_pdf(amendment.procedure, as_read(content), language="en")))
    for text in (certificate, record):
        assert squeezed(f"(Certificate X-9): {said}") in text
        assert "2.0000§" in text
    assert squeezed("§ This value includes a correction for that shift") in certificate
    assert squeezed("2.0670×10⁻², with -0.0670×10⁻² for the shift") in record

    file = tmp_path / "record.json"
    address = reverse("calibration_json", args=[amendment.pk])
    file.write_bytes(bench.client("reviewer").get(address).content)
    evaluation = json.loads(labcal("evaluate", file, "--json", env=environment()).stdout)
    assert evaluation["results"] == content["results"]
    assert any(said in each["message"]["en"] for each in evaluation["warnings"])


def test_a_later_amendment_keeps_the_shift_until_the_finding_is_withdrawn(bench):
    original = bench.record(*ISSUED)
    finding = found(bench, "DEMO-Q1", **HIGH)
    first = issue(bench, *begin(bench, finding, original))
    second = issue(bench, bench.take(first, "amend", "A slip.", {"head:remarks": "Mended."}))
    assert reported(second) == reported(first) != reported(original)
    withdraw_finding(actor=bench.manager, finding_id=finding.pk, reason="The check was wrong.")
    page = bench.client("manager").get(finding.get_absolute_url())
    assert [each.pk for each in page.context["corrected"]] == [first.pk, second.pk]
    third = issue(bench, bench.take(second, "amend", "The finding was wrong."))
    assert reported(third) == reported(original)
    assert "shifts" not in third.snapshot.content


def test_a_draft_takes_the_shift_and_a_record_in_review_must_go_back(bench):
    checked, earlier = bench.record("submit", "check"), bench.record("submit", "check", day=-70)
    draft = bench.record()
    finding = found(bench, "DEMO-Q1", **HIGH)
    assert reported(bench.take(draft, "submit"))[FLOW] == ("2.0", "0.7")
    with pytest.raises(ValidationError, match="finding has been recorded or withdrawn"):
        bench.take(checked, "approve")
    assert bench.take(earlier, "approve").state == "approved"
    withdraw_finding(actor=bench.manager, finding_id=finding.pk, reason="A slip.")
    with pytest.raises(ValidationError, match="finding has been recorded or withdrawn"):
        bench.take(draft, "check")


def test_a_finding_that_corrects_nothing_is_told_to_the_reviewer(bench):
    found(bench, "DEMO-Q1", **HIGH, range=["80 L/min", "100 L/min"])
    content = bench.record("submit").snapshot.content
    assert [each["applied"] for each in content["shifts"]] == [False]
    assert "unapplied_shift" in [each["code"] for each in content["notices"]]


def test_amendments_begin_all_or_none(bench):
    one, two, early = (bench.record(*ISSUED, day=offset) for offset in (-2, -1, -70))
    finding = found(bench, "DEMO-Q1", **HIGH)
    under_way = bench.take(two, "amend", "A slip.")
    with pytest.raises(ValidationError, match=f"{two.certificate}: An amendment .* under way"):
        begin(bench, finding, one, two)
    with pytest.raises(ValidationError, match="did not use this standard on these dates"):
        begin(bench, finding, one, early)
    with pytest.raises(ValidationError, match="Choose from 1"):
        begin(bench, finding)
    assert list(Calibration.objects.exclude(replaces=None)) == [under_way]
    bench.take(under_way, "cancel", "Begun again.")
    assert [each.replaces_id for each in begin(bench, finding, one, two)] == [one.pk, two.pk]
    actions = [entry.action for entry in trail.entries_about(finding)]
    assert actions == ["shiftfinding.created", "shiftfinding.amendments_begun"]


def test_a_finding_is_recorded_once_and_shown_with_its_standard(bench):
    standard, client = bench.standards["DEMO-Q1"], bench.client("technician")
    query = f"?since={day(-9)}&until={day(0)}&what=flow&direction=low&percent="
    address = reverse("finding_record", args=[standard.pk]) + query
    typed = {"found_on": day(0), "evidence": "Check <b>7</b>"}
    assert "nothing to record" in client.post(f"{address}0", typed).text
    page = client.post(f"{address}1.5", typed, follow=True).text
    assert "Gas flow too low by 1.5 % of the true value" in page
    again = client.post(f"{address}1.5", typed).text
    assert "already on the standard’s page" in again
    assert "Check &lt;b&gt;7&lt;/b&gt;" in again
    assert standard.findings.get().shift == {"quantity": "flow", "error_percent": "-1.5"}
    assert "too low by 1.5 %" in client.get(standard.get_absolute_url()).text


def test_a_refused_step_keeps_the_reason_and_the_ticks(bench):
    one, two = bench.record(*ISSUED), bench.record(*ISSUED)
    address = reverse("finding_amend", args=[found(bench, "DEMO-Q1", **HIGH).pk])
    typed = {"records": [one.pk, 999], "reason": "As typed."}
    page = bench.client("technician").post(address, typed).text
    assert "As typed.</textarea>" in page
    assert f'Amend {one.certificate}" checked' in page
    assert f'Amend {two.certificate}">' in page
