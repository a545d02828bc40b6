"""The same rules hold at each step on the way to a seal."""

from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from labcal.certificates import approval
from labcal.compute.text import Text
from labcal.procedures.worksheet import keys
from labcal.records.review import gate, permissions
from labcal.records.review import services as review
from labcal.records.review.models import Snapshot
from labcal.registers.instruments.models import Instrument, InstrumentModel
from labcal.registers.methods.models import Method
from labcal.registers.standards.models import StandardCertificate
from tests.conftest import ISSUED
from tests.quality.tracing.finding import day, found

pytestmark = pytest.mark.usefixtures("quick_pdf")
TEMPERATURE = "reading:ambient_temperature::indicated:0"
CONFIRMED = "confirmed:ambient_temperature:"


def refusal(bench, record, step):
    """Why the step was not taken. Sealing has nobody to tell, and keeps the cause."""
    state = record.state
    if step == "issue":
        bench.review(record, step)
        assert not record.certificate.pdf_id
        cause = record.certificate.failure_en
    else:
        with pytest.raises(ValidationError) as raised:
            bench.take(record, step)
        cause = " ".join(raised.value.messages)
    record.refresh_from_db()
    assert record.state == state
    return cause


def another_model(bench):
    model = bench.instruments["DEMO-R001"].model
    Instrument.objects.filter(serial="DEMO-A001").update(model=model)
    return "not calibrated by this record's procedure"


def another_procedure(bench):
    InstrumentModel.objects.update(method=Method.objects.get(slug="remote-sensing"))
    return "not calibrated by this record's procedure"


def an_expired_standard(bench):
    StandardCertificate.objects.filter(standard__serial="DEMO-Q1", valid_until__gte=day(0)).update(
        valid_until=day(-1)
    )
    return "DEMO-Q1"


@pytest.mark.parametrize("trouble", [another_model, another_procedure, an_expired_standard])
@pytest.mark.parametrize("taken", range(4), ids=ISSUED)
def test_what_blocks_one_step_blocks_each(bench, taken, trouble):
    record = bench.record(*ISSUED[:taken])
    cause = trouble(bench)
    assert cause in refusal(bench, record, ISSUED[taken])


@pytest.mark.parametrize("taken", range(1, 4), ids=ISSUED[1:])
def test_a_time_average_passes_the_same_gate(bench, monkeypatch, taken):
    average = bench.average(*ISSUED[:taken])
    monkeypatch.setattr(gate, "RULES", [lambda *_: [Text.plain("Closed.")]])
    assert "Closed." in refusal(bench, average, ISSUED[taken])


def test_a_shift_found_while_the_pages_are_drawn_stops_the_seal(bench, render_with):
    record = bench.record(*ISSUED[:3])

    def render(snapshot, issue):
        found(bench, "DEMO-Q1", quantity="flow", error_percent="5")
        return b"%PDF"

    render_with(render)
    assert "out-of-tolerance finding has been recorded" in refusal(bench, record, "issue")
    approval.void(actor=bench.signatory, record_id=record.pk, reason="The standard had shifted.")
    record.refresh_from_db()
    assert record.state == "draft"


def test_an_amendment_keeps_the_procedure_that_its_model_has_since_left(bench):
    record = bench.record(*ISSUED)
    another_procedure(bench)
    amendment = bench.take(record, "amend", "A typing error.")
    assert bench.blocking(amendment) == []
    another_model(bench)
    assert "not calibrated by this record's procedure" in refusal(bench, amendment, "submit")


def test_a_flagged_reading_is_confirmed_or_corrected(bench):
    record = bench.record(entries={TEMPERATURE: "239"})
    assert "239 is far from" in refusal(bench, record, "submit")
    (notice,) = bench.notices(record, "error")
    assert (notice.cell, notice.confirm) == (TEMPERATURE, (CONFIRMED, "239"))
    bench.type(record, {CONFIRMED: "239", TEMPERATURE: "238"})
    assert "238 is far from" in refusal(bench, record, "submit")
    bench.type(record, {TEMPERATURE: "239"})
    record = bench.take(record, "submit")
    page = bench.client("reviewer").get(record.get_absolute_url()).text
    assert "and may be a slip. It was confirmed as right." in page


@pytest.fixture
def days_pass(monkeypatch):
    now = timezone.now
    return lambda days: monkeypatch.setattr(timezone, "now", lambda: now() + timedelta(days=days))


def test_readings_typed_after_the_date_need_a_reason(bench, days_pass):
    record, begun = bench.record(), day(0)
    days_pass(10)
    assert bench.blocking(record) == []
    bench.type(record, {TEMPERATURE: "24.1"})
    assert f"It is {begun}, but readings were typed on {day(0)}" in refusal(bench, record, "submit")
    bench.type(record, {keys.DATE_REASON: "One digit was illegible."})
    record = bench.take(record, "submit")
    page = bench.client("reviewer").get(record.get_absolute_url()).text
    assert "The reason given: One digit was illegible." in page


def test_typing_the_date_again_does_not_get_round_an_expired_standard(bench, days_pass):
    record, begun = bench.record(), day(0)
    StandardCertificate.objects.filter(valid_until__gte=begun).update(valid_until=day(1))
    days_pass(10)
    bench.type(record, {keys.CALIBRATED_ON: "", TEMPERATURE: "24.1"})
    bench.type(record, {keys.CALIBRATED_ON: str(begun)})
    assert "say why it stands" in refusal(bench, record, "submit")


def test_a_reading_corrected_after_a_return_needs_only_its_own_reason(bench, days_pass):
    record = bench.record("submit", "return")
    days_pass(3)
    bench.type(record, {TEMPERATURE: "24.1", "reason:ambient_temperature:": "Misread."})
    for step in ISSUED:
        record = bench.take(record, step)
    assert record.state == "issued"


def from_paper(bench, entries):
    record = bench.record(entries=entries)
    review.attach(actor=bench.technician, record_id=record.pk, name="scan.pdf", content=b"%PDF")
    return bench.take(record, "submit")


def test_an_observer_is_chosen_from_the_users_and_signs_nothing(bench):
    senior = bench.user("senior", "reviewer", "signatory")
    record = from_paper(bench, {keys.OBSERVERS[1]: str(senior.pk), keys.OBSERVER: "实习员"})
    assert record.snapshot.content["calibrated_by"] == {
        "en": "senior, 实习员",
        "zh": "senior、实习员",
    }
    assert "check" not in permissions.offers(senior, record)[0]
    for step in ISSUED[1:]:
        record = bench.take(record, step)
    amendment = bench.take(record, "amend", "A typing error.", {keys.OBSERVERS[1]: ""})
    assert "check" not in permissions.offers(senior, bench.take(amendment, "submit"))[0]


def test_only_staff_can_be_chosen_as_observers(bench):
    with pytest.raises(ValidationError, match="not one of the choices"):
        bench.record(entries={keys.OBSERVERS[0]: str(bench.users["customer"].pk)})


def test_a_typed_name_bars_its_user_however_it_is_joined_to_others(bench):
    record = from_paper(bench, {keys.OBSERVER: "实习员"})
    user = bench.user("qa", "reviewer")
    user.name, user.name_en = "乙员", "Second Observer"
    barred = ["甲员 乙员", "甲员和乙员", "甲员乙员", "乙　员", "A & second-observer", "甲员及ＱＡ"]
    for typed in [*barred, "甲员", "Aqaba", "Second Observers"]:
        record.snapshot.content["entries"][keys.OBSERVER] = typed
        assert ("check" not in permissions.offers(user, record)[0]) == (typed in barred), typed


def test_a_signer_who_turns_out_to_have_worked_on_it_stops_the_seal(bench):
    record = bench.record(*ISSUED[:3])
    record.editors.add(bench.reviewer)
    assert "has also worked on it" in refusal(bench, record, "issue")


def test_a_verdict_that_only_the_guard_band_denies_is_a_warning(bench):
    """An error of 1.9 °C is within ±2 °C, and U is some tenths."""
    reference = "reading:ambient_temperature::reference:0"
    entries = {TEMPERATURE: "25.9", reference: "24.0", keys.RULE: "guard_band"}
    record = bench.record("submit", entries=entries)
    page = bench.client("reviewer").get(record.get_absolute_url()).text
    assert "by the decision rule its verdict is “Fail”" in page
    assert not Snapshot.objects.filter(text__contains='"code":"limit"').exists()
