"""A record names the lines of its standards' certificates, and never corrects a reading twice."""

import json
from dataclasses import replace

import pytest
from django.core.exceptions import ValidationError

from labcal.core.accounts.models import Lab
from labcal.core.audit import files
from labcal.files.snapshot import CalibrationContent
from labcal.procedures import evaluate, parse_record
from labcal.records.calibrations import services, snapshot
from labcal.records.calibrations.autosave.views import live_state
from labcal.records.calibrations.draft import evaluate_draft
from labcal.records.calibrations.models import Calibration, StandardUse
from labcal.records.calibrations.older_snapshots import record_as_evaluated, unprinted_standards
from labcal.records.review import gate
from labcal.registers.instruments.models import InstrumentModel
from labcal.registers.methods.models import Method
from labcal.registers.methods.services import install_procedure
from labcal.registers.standards.models import StandardCertificate
from tests.conftest import ISSUED
from tests.outside.api.calling import Caller, whole_record
from tests.procedures.small import HEAD
from tests.procedures.test_lines import BLOCKS, CERTIFIED_TEXT
from tests.quality.tracing.conftest import ROOM
from tests.quality.tracing.finding import found, impact, tried

CELL = "pieces:ambient_temperature::thermometer"
ASKED = "corrected:thermometer"
WIDE = {"quantity": "temperature", "range": ["0 °C", "50 °C"], "mpe": "0.5 °C"}
NARROW = {"quantity": "temperature", "range": ["15 °C", "30 °C"], "mpe": "0.1 °C"}
CHANNELS = [
    WIDE | {"id": "CH1", "correction": "0.3 °C"},
    WIDE | {"id": "CH2", "correction": "-0.2 °C"},
]


@pytest.fixture(autouse=True)
def _quickly(quick_pdf):
    pass


def certify(bench, lines, serial="DEMO-T1"):
    StandardCertificate.objects.filter(standard=bench.standards[serial]).update(lines=lines)


def content(record):
    record.refresh_from_db()
    return snapshot.shown_content(record, Lab.current()).as_json()


def temperature(results):
    return next(each for each in results if each["item"] == "ambient_temperature")


def error(record):
    """Of the ambient temperature. The record file of the snapshot must give it too."""
    frozen = content(record)
    again = evaluate(record.procedure, parse_record(record.procedure, frozen["record"]))
    assert temperature(again.as_json()["results"]) == temperature(frozen["results"])
    return temperature(frozen["results"])["value"]


def figures(record):
    return live_state(record, evaluate_draft(record, Lab.current().today()), 0)["figures"]


@pytest.fixture
def plain_error(bench):
    return error(bench.record())


def test_a_plain_record_is_asked_nothing(bench):
    assert not [key for key in figures(bench.record()) if key.endswith((":place", ":asked"))]


def test_the_narrowest_is_proposed_and_not_taken(bench):
    certify(bench, [WIDE, NARROW])
    record = bench.record()
    assert figures(record)[f"{CELL}:proposal"] == "(15~30) °C"
    with pytest.raises(ValidationError, match="Name the line"):
        bench.take(record, "submit")
    bench.type(record, {CELL: "(15~30) °C"})
    assert "MPE ±0.1 °C" in figures(record)[f"{CELL}:used"]
    assert not bench.blocking(record)


def test_the_snapshot_the_review_and_the_print_say_which_line(bench, plain_error, monkeypatch):
    certify(bench, CHANNELS)
    assert f"{CELL}:proposal" not in figures(bench.record())
    record = bench.record("submit", entries={CELL: "ＣＨ２"})
    assert error(record) == pytest.approx(plain_error + 0.2)
    [used] = [each for each in content(record)["lines_used"] if each["standard"] == "DEMO-T1"]
    assert used["names"] == ["CH2"]
    reviewer, printed = bench.client("reviewer"), []
    said = "CH2: (0~50) °C, MPE ±0.5 °C"
    assert said in reviewer.get(record.get_absolute_url()).text
    monkeypatch.setattr(
        "labcal.files.documents.calibration.render_pdf", lambda h: printed.append(h) or b""
    )
    reviewer.get(f"{record.get_absolute_url()}record.pdf")
    assert said in printed[0]


def test_a_choice_is_remembered_for_its_point_and_standard(bench):
    certify(bench, CHANNELS)
    earlier = bench.record()
    bench.record("submit", entries={CELL: "CH2"})
    assert [text for key, text in bench.record().texts().items() if "pieces" in key] == ["CH2"]
    shown = figures(earlier)
    assert (shown[f"{CELL}:why"], shown[f"{CELL}:proposal"]) == ("As last time:", "CH2")
    certify(bench, [CHANNELS[0], CHANNELS[1] | {"id": "CH3"}])
    assert CELL not in bench.record().texts()


def test_a_numbered_line_is_not_carried_to_another_certificate(bench):
    certify(bench, [WIDE, WIDE | {"mpe": "0.4 °C"}])
    record = bench.record("submit", entries={CELL: "(0~50) °C #2"})
    assert not gate.blockers(record)
    assert CELL in bench.record().texts()
    renewed = StandardCertificate.objects.filter(standard=bench.standards["DEMO-T1"]).first()
    renewed.pk, renewed.number, renewed.valid_from = None, "new", Lab.current().today()
    renewed.save()
    assert CELL not in bench.record().texts()


def test_pieces_do_not_follow_their_row_to_another_point(bench):
    instrument, standard = bench.instruments["DEMO-A001"], bench.standards["DEMO-T1"]
    install_procedure(
        actor=bench.manager, source=HEAD.format(head="coverage_factor = 2") + CERTIFIED_TEXT
    )
    InstrumentModel.objects.filter(pk=instrument.model_id).update(
        method=Method.objects.get(slug="small")
    )
    instrument.model.refresh_from_db()
    certify(bench, [line | {"quantity": "pressure"} for line in BLOCKS])
    cell, typed = "pieces:one:#1:gauge", {"reading:one:#1:indicated:0": "41.20"}
    first = services.begin(actor=bench.technician, instrument=instrument)
    bench.type(
        first, typed | {"role:gauge": str(standard.pk), "point:one:#1": "41.2", cell: "40+1.2"}
    )
    assert content(bench.take(first, "submit"))["record"]["measurements"][0]["pieces"] == [
        "40",
        "1.2",
    ]
    second = services.begin(actor=bench.technician, instrument=instrument)
    bench.type(second, typed)
    assert (second.texts()[cell], bench.blocking(second)) == ("40 + 1.2", [])
    bench.type(second, {"point:one:#1": "41.3"})
    [refusal] = bench.blocking(second)
    assert "named for another point" in refusal


def test_a_long_certificate_prints_only_the_line_that_was_used(bench):
    certify(bench, [WIDE | {"id": f"CH{n}"} for n in range(500)])
    record = bench.record("submit", "check", entries={CELL: "CH499"})
    [standard] = [each for each in content(record)["standards"] if each["serial"] == "DEMO-T1"]
    assert [line["range"] for line in standard["certificate"]["lines"]] == ["CH499: (0~50) °C"]
    assert len(standard["certificate"]["stated"]) == 500
    draft = bench.record()
    assert figures(draft)["role:thermometer:range"] == "CH499: (0~50) °C"
    listed = bench.client("technician").get(f"{draft.get_absolute_url()}lines/", {"cell": CELL})
    assert listed.text.count('type="radio"') == 500


def test_a_program_names_lines(bench):
    api, thermometer = Caller(bench.technician), bench.standards["DEMO-T1"]
    path = f"/standard-certificates/{thermometer.certificates.first().pk}"
    assert [line["id"] for line in api.ok("PATCH", path, {"lines": CHANNELS})["lines"]] == [
        "CH1",
        "CH2",
    ]
    assert "Two lines" in str(api.refused("PATCH", path, {"lines": CHANNELS[:1] * 2}))
    record = api.ok("POST", "/calibrations", {"instrument": bench.instruments["DEMO-A001"].pk})
    path = f"/calibrations/{record['id']}"
    record = api.ok("PATCH", path, {"revision": record["revision"], **whole_record(bench)})
    assert not api.get(f"{path}/evaluation")["is_complete"]
    named = [{"item": "ambient_temperature", "pieces": ["CH2"]}]
    record = api.ok("PATCH", path, {"revision": record["revision"], "measurements": named})
    assert record["entries"][CELL] == "CH2"
    assert api.get(f"{path}/evaluation")["is_complete"]


def test_a_new_record_takes_a_single_correction_unasked(bench, plain_error):
    certify(bench, CHANNELS[:1])
    record = bench.record(*ISSUED)
    assert error(record) == pytest.approx(plain_error - 0.3)
    assert "+0.3" in content(record)["standard_corrections"][0]["en"]
    assert not bench.blocking(bench.take(record, "amend", "A typo."))


@pytest.mark.parametrize(("answer", "change"), [("yes", 0), ("no", -0.3)])
def test_an_older_draft_says_whether_it_was_corrected_by_hand(bench, plain_error, answer, change):
    record = bench.record()
    Calibration.objects.update(predates_corrections=True)
    assert not bench.blocking(record)
    certify(bench, CHANNELS[:1])
    assert figures(record)[f"{ASKED}:asked"] == "DEMO-T1, correction 0.3 °C"
    with pytest.raises(ValidationError, match="corrected by hand"):
        bench.take(record, "submit")
    bench.type(record, {ASKED: answer})
    assert error(bench.take(record, "submit")) == pytest.approx(plain_error + change)


@pytest.fixture
def older(bench, monkeypatch):
    """Issued as 0.2.0 did it: the certificate has a correction, and the results lack it."""
    gather = snapshot.gather

    def as_then(*arguments):
        frozen = gather(*arguments)
        del frozen.record["corrected_by_hand"]
        return replace(frozen, lines_used=None)

    certify(bench, CHANNELS[:1])
    with monkeypatch.context() as patch:
        patch.setattr(snapshot, "gather", as_then)
        record = bench.record(*ISSUED, entries={ASKED: "yes"})
    del record.entries[ASKED]
    Calibration.objects.filter(pk=record.pk).update(
        predates_corrections=True, entries=record.entries
    )
    return record


def test_an_amendment_of_an_older_record_is_asked_too(bench, older):
    amendment = services.amend(actor=bench.technician, record_id=older.pk, reason="A typo.")
    assert any("corrected by hand" in text for text in bench.blocking(amendment))


def test_an_older_certificate_is_traced_without_the_correction(bench, plain_error, older):
    frozen = record_as_evaluated(older.procedure, older.snapshot.data)
    again = evaluate(older.procedure, parse_record(older.procedure, frozen)).as_json()
    assert temperature(again["results"])["value"] == plain_error
    assert (
        json.loads(
            bench.client("reviewer").get(f"{older.get_absolute_url()}record.json").getvalue()
        )
        == frozen
    )
    [row] = impact(older, tried(bench, "DEMO-T1", quantity="temperature", error="1 °C")).rows
    assert float(row.after.value) == pytest.approx(float(row.before.value) + 1)


@pytest.fixture
def room(bench):
    methods = Method.objects.filter(slug="fluoride-sampler")
    methods.update(source=files.store(files.load(methods.get().source_id) + ROOM.encode()))
    bench.instruments["DEMO-A001"].refresh_from_db()
    bench.instruments["DEMO-A001"].model.refresh_from_db()


def test_a_standard_that_no_item_names_must_be_in_date(bench, room):
    with pytest.raises(ValidationError, match=r"DEMO-W1.*out of date"):
        bench.record("submit", entries={"role:room": "DEMO-W1"})


def test_a_standard_that_no_item_names_is_printed_indexed_and_watched(bench, room):
    record = bench.record("submit", entries={"role:room": "DEMO-E1"})
    frozen = content(record)
    assert frozen["standards"][-1]["serial"] == "DEMO-E1"
    assert StandardUse.objects.filter(record=record, standard__serial="DEMO-E1").exists()
    assert not gate.blockers(record)
    found(bench, "DEMO-E1", quantity="temperature", error="1 °C")
    assert any("DEMO-E1" in text.en for text in gate.blockers(record))
    stored = CalibrationContent.from_json(frozen)
    [omitted] = unprinted_standards(replace(stored, standards=stored.standards[:-1]))
    assert omitted.en.startswith("Room thermometer")


def test_a_zero_gas_with_only_a_relative_uncertainty_takes_a_written_reason(bench):
    lines = bench.standards["DEMO-G1"].certificates.get().lines
    lines[2] = {"quantity": "no", "value": "0.0 1e-6", "U_percent": "2", "k": "2"}
    certify(bench, lines, "DEMO-G1")
    record = bench.roadside()
    with pytest.raises(ValidationError, match="Write down the deviation"):
        bench.take(record, "submit")
    assert [notice.code for notice in bench.notices(record, "deviation")] == ["zero_standard"]
    bench.type(record, {"head:deviation": "Its purity bounds NO far below the resolution."})
    assert bench.take(record, "submit").state == "submitted"
