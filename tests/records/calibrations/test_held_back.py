"""Typing that did not reach its cell: who hears of it, and what it stops."""

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from labcal.records.calibrations import held_back
from labcal.records.calibrations.entries import settle
from labcal.records.calibrations.held_back import late_arrivals
from labcal.records.review import permissions
from labcal.records.review import services as review
from tests.outside.api.calling import Caller
from tests.records.calibrations.test_entering import CELL, NEXT, Tab, logged, stored


@pytest.fixture
def second(bench):
    return bench.user("second", "technician", "reviewer", "signatory")


def conflict(bench, second, *texts):
    record = bench.record()
    older = Tab(bench, record, second)
    bench.type(record, {CELL: "50.21"})
    for text in texts:
        older.type({CELL: text})
    record.refresh_from_db()
    return record, older


def blockers(record):
    return [text.en for text in held_back.blockers(record, {})]


def shown(record):
    return [(each.text.en, each.settled_by) for each in late_arrivals(record).held_back]


def test_the_whole_text_is_shown_at_once_and_its_typist_is_an_editor(bench, second):
    record, _ = conflict(bench, second, "5", "50.", "50.3", "50.35")
    assert shown(record) == [("50.35", "")]
    [blocker] = blockers(record)
    assert "second (second) typed “50.35”, which was held back. The cell holds “50.21”." in blocker
    assert second in record.editors.all()


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["50.36", "50.3", "50.", "50.4"], ["50.36", "50.4"]),
        (["50.3", "50.36", "50.3"], ["50.36", "50.3"]),
        (["50.3", "50.3"], ["50.3"]),
        ([""], [""]),
    ],
)
def test_a_text_typed_over_is_kept_beside_the_last(bench, second, texts, expected):
    record, _ = conflict(bench, second, *texts)
    assert [text for text, _by in shown(record)] == expected


def test_an_idle_page_hears_of_it(bench, second):
    record, older = conflict(bench, second)
    tab = Tab(bench, record)
    assert tab.kept(idle=True).json()["unchanged"]
    older.type({CELL: "50.35"})
    [held] = tab.kept(idle=True).json()["held_back"]
    assert (held["cell"], held["typed"], held["is_open"]) == (CELL, "50.35", True)


def test_only_the_whole_text_settles_it_and_it_stays_in_sight(bench, second):
    record, older = conflict(bench, second, "50.3", "50.35")
    tab = Tab(bench, record)
    tab.kept(settled=[{"key": CELL, "text": "50.3"}])
    assert len(blockers(record)) == 1
    tab.kept(settled=[{"key": CELL, "text": "50.35"}])
    older.type({CELL: "50.35"})  # that page is reloaded, and sends it again
    assert (blockers(record), stored(record, CELL)) == ([], "50.21")
    assert [e.content["changes"] for e in logged(record, "settled")] == [{CELL: ["50.21", "50.35"]}]
    bench.take(record, "submit")
    assert shown(record) == [("50.35", str(bench.technician))]
    assert "50.35" in bench.client("reviewer").get(record.get_absolute_url()).text
    with pytest.raises(PermissionDenied, match="worked on this record"):
        permissions.require("check", second, record)


def test_typing_on_after_it_was_settled_asks_again(bench, second):
    record, older = conflict(bench, second, "50.3")
    settle(actor=bench.technician, record_id=record.pk, texts=[(CELL, "50.3")])
    older.type({CELL: "50.35"})
    assert [each.text for each in held_back.all_of(record) if each.is_open] == ["50.35"]


def test_a_colleague_who_passes_through_the_same_digits_settles_nothing(bench, second):
    record, _ = conflict(bench, second, "50.3")
    bench.type(record, {CELL: "50.3"})
    assert blockers(record) == []
    bench.type(record, {CELL: "50.31"})
    assert [each.text for each in held_back.all_of(record) if each.is_open] == ["50.3"]


def test_its_typist_settles_it_by_entering_it(bench, second):
    record, _ = conflict(bench, second, "50.3", "50.35")
    bench.type(record, {CELL: "50.35"}, second)
    bench.type(record, {CELL: "50.22"})
    assert (blockers(record), shown(record)) == ([], [])


def test_a_text_that_arrives_after_its_typist_checked_the_record(bench, second):
    record = bench.record("submit", "check")
    Tab(bench, record, second).post({CELL: "50.35"})
    [blocker] = blockers(record)
    assert "“50.35”" in blocker and "Return the record" in blocker
    with pytest.raises(PermissionDenied, match="worked on this record"):
        permissions.require("approve", second, record)
    with pytest.raises(ValidationError, match="cannot be done now"):
        settle(actor=bench.technician, record_id=record.pk, texts=[(CELL, "50.35")])


def test_a_program_is_shown_it_and_settles_it(bench, second):
    record = bench.record()
    path, seen = f"/calibrations/{record.pk}", record.revision
    bench.type(record, {CELL: "50.21"})
    body = {"revision": seen, "entries": {CELL: "50.35"}}
    Caller(second).refused("PATCH", path, body, status=409)
    assert second in record.editors.all()
    api = Caller(bench.technician)
    evaluation = api.get(f"{path}/evaluation")
    assert not evaluation["is_complete"]
    assert evaluation["held_back"] == [
        {"cell": CELL, "text": "50.35", "typist": str(second), "is_open": True}
    ]
    body = {"revision": evaluation["revision"], "settled": [{"cell": CELL, "text": "50.35"}]}
    revision = api.ok("PATCH", path, body)["revision"]
    assert api.ok("POST", f"{path}/submit", {"revision": revision})["state"] == "submitted"


@pytest.mark.parametrize("settled", [1, [1], [{"key": CELL}], [{"key": CELL, "text": 1}]], ids=str)
def test_an_unreadable_decision(bench, settled):
    assert Tab(bench, bench.record()).kept(settled=settled).status_code == 400


def test_a_lone_typists_keystroke_does_not_look_for_any(bench):
    tab = Tab(bench, bench.record())
    with CaptureQueriesContext(connection) as queries:
        tab.type({NEXT: "50.2"})
    assert not [query for query in queries if held_back.CONFLICTED in query["sql"]]


def test_nobody_submits_past_it(bench, second):
    record, _ = conflict(bench, second, "50.35")
    with pytest.raises(ValidationError, match=r"typed “50\.35”, which was held back"):
        bench.take(record, "submit")
    body = {"revision": record.revision}
    faults = Caller(bench.technician).refused("POST", f"/calibrations/{record.pk}/submit", body)
    assert "“50.35”" in faults[f"entries.{CELL}"]


@pytest.mark.parametrize(
    ("done", "step"), [(["submit"], "check"), (["submit", "check"], "approve")]
)
def test_one_that_arrives_in_review_sends_the_record_back(bench, second, done, step):
    record = bench.record(*done)
    Tab(bench, record, second).post({CELL: "50.35"})
    with pytest.raises(ValidationError, match="which was held back"):
        bench.take(record, step)
    bench.take(record, "return", "Which is right?")
    assert "50.35" in bench.client("technician").get(record.get_absolute_url()).text
    settle(actor=bench.technician, record_id=record.pk, texts=[(CELL, "50.35")])
    for again in ("submit", "check", "approve"):
        bench.take(record, again)
    assert (record.state, shown(record)) == ("approved", [("50.35", str(bench.technician))])


def test_the_checkers_own_late_text_stops_another_signatory(bench, second):
    record = bench.record("submit")
    review.check(actor=second, record_id=record.pk, snapshot_id=record.snapshot_id)
    Tab(bench, record, second).post({CELL: "50.35"})
    with pytest.raises(ValidationError, match="has also worked on it"):
        bench.take(record, "approve")
