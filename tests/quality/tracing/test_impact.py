"""What a shift would do to issued records. Each expected figure is worked out beside it."""

import csv
import io
import json

import pytest
from django.urls import reverse

from labcal.core.audit.models import TrailEntry
from labcal.procedures import evaluate, parse_procedure, parse_record
from labcal.quality.tracing.impact import _reproduces
from labcal.registers.methods.selectors import quantities
from tests.conftest import ISSUED
from tests.quality.tracing.finding import day, impact, rows, tried
from tests.support import ROOT

FLOW = "Flow error at 50 L/min"


def printed(row):
    return [(each.value, each.expanded) for each in (row.before, row.after)]


def by_start(found, start):
    return next(row for label, row in found.items() if label.startswith(start))


def test_a_zero_shift_gives_every_stored_result_again(bench):
    records = [
        bench.record(*ISSUED, readings="fluoride-full.json", entries={"head:rule": "jjf1094"}),
        bench.roadside(*ISSUED),
    ]
    for record in records:
        content, seen = record.snapshot.content, {}
        for standard in content["standards"]:
            quantity = standard["certificate"]["stated"][0]["quantity"]
            zero = f"0 {quantities()[quantity].unit.symbol}"
            seen |= rows(record, tried(bench, standard["serial"], quantity=quantity, error=zero))
        assert {label: printed(row) for label, row in seen.items()} == {
            each["label"]["en"]: [(each["reported"]["value"], each["reported"]["U"])] * 2
            for each in content["results"]
        }
        assert not any(row.changes for row in seen.values())


def test_a_snapshot_of_the_first_release_is_reproduced_and_a_changed_one_is_not():
    examples = ROOT / "tests" / "examples"
    content = json.loads((examples / "snapshot-1.json").read_bytes())
    procedure = parse_procedure((examples / "fluoride-sampler-1.toml").read_text("utf-8"))
    evaluation = evaluate(procedure, parse_record(procedure, content["record"]))
    assert _reproduces(evaluation, content["results"])
    content["results"][0]["value"] += 1e-6
    assert not _reproduces(evaluation, content["results"])


@pytest.mark.parametrize(("rule", "verdicts"), [("", [None, None]), ("simple", ["Pass", "Fail"])])
def test_a_verdict_turns_and_without_one_the_limit_finding_does(bench, rule, verdicts):
    record = bench.record(*ISSUED, entries={"head:rule": rule})
    found = rows(record, tried(bench, "DEMO-Q1", quantity="flow", error_percent="2.5"))
    # 50.225/1.025 = 49, and (50 − 49)/49 = 2.04 %, outside ±2 %. A verdict needs its third digit.
    row = found[FLOW]
    assert printed(row) == [("-0.4", "0.6"), ("2.04" if verdicts[1] else "2.0", "0.7")]
    assert (row.before.within, row.after.within, row.turns) == (True, False, True)
    assert [each.verdict and each.verdict.en for each in (row.before, row.after)] == verdicts
    assert not by_start(found, "Flow repeatability").changes  # s and the mean scale alike


def test_one_component_of_a_gas(bench):
    finding = tried(bench, "DEMO-G2", quantity="co", error="670 ppm")
    found = impact(bench.roadside(*ISSUED), finding).rows
    # The mean is 2.1667, against 2.067 and then 2.000. U = 2√(0.02067² + 0.00667²) = 0.0434.
    assert [printed(row) for row in found if row.changes] == [
        [("0.100", "0.044"), ("0.167", "0.044")],
        [("4.8", "2.2"), ("8.3", "2.2")],
    ]
    assert {row.remark.text for row in found if not row.changes} == {
        "It used the standard for another quantity.",
        "No value of the standard enters this result.",
    }


def test_a_zero_gas_that_was_not_zero_gains_a_relative_error(bench):
    finding = tried(bench, "DEMO-G1", quantity="no", error="-2 1e-6")
    changed = [row for row in impact(bench.roadside(*ISSUED), finding).rows if row.changes]
    # The mean is 4.667: less 2 it is 2.667, or 133 %.
    assert [(row.before.value, row.after.value) for row in changed] == [
        ("4.7", "2.7"),
        (None, "133"),
    ]


def test_one_filter_of_a_set(bench):
    finding = tried(bench, "DEMO-F1", quantity="opacity", error="-0.5 %", value="51.8 %")
    found = impact(bench.roadside(*ISSUED), finding).rows
    # 52.2 − 51.8, and then 52.2 − 52.3
    assert [printed(row) for row in found if row.changes] == [[("0.40", "0.40"), ("-0.10", "0.40")]]
    assert sum("outside the shift’s range or value" in row.remark.text for row in found) == 2


def test_a_shift_comes_on_top_of_a_table_of_corrections(bench):
    finding = tried(bench, "DEMO-E1", quantity="temperature", error="0.5 K")
    changed = [row for row in impact(bench.roadside(*ISSUED), finding).rows if row.changes]
    # The table turns 17.987 into 17.987 + 0.04 − 0.004 × 17.987 = 17.955. The mean is 18.2.
    assert [(row.before.value, row.after.value) for row in changed] == [("0.25", "0.75")]


def test_an_auxiliary_standard_can_put_a_test_outside_the_specification(bench):
    finding = tried(bench, "DEMO-P1", quantity="gauge_pressure", error="-1.5 kPa")
    [deviation] = impact(bench.record(*ISSUED), finding).deviations
    assert "-19.50 kPa" in deviation.en  # −21.0 + 1.5, where 7.6 asks for −22 to −20


def test_a_standard_with_no_reading_in_the_record_is_left_to_judgement(bench, with_room):
    other = {"other:timing:": str(bench.standards["DEMO-A1"].pk)}
    record = bench.record(*ISSUED, entries=with_room | other)
    aside = impact(record, tried(bench, "DEMO-A1", quantity="wind_speed", error_percent="9")).rows
    assert [row.remark.needs_judgement for row in aside] == [True]
    room = impact(record, tried(bench, "DEMO-E1", quantity="temperature", error="9 K")).rows
    assert len(room) == len(record.snapshot.content["results"])
    assert all(row.remark.needs_judgement and not row.changes for row in room)


def test_a_record_that_does_not_recompute_says_so_and_predicts_nothing(bench, monkeypatch):
    record = bench.record(*ISSUED)
    monkeypatch.setattr("labcal.procedures.evaluation.reporter.report", lambda *stated: ("9", "9"))
    found = impact(record, tried(bench, "DEMO-Q1", quantity="flow", error_percent="1"))
    assert found.rows == []
    assert "does not give the stored results again" in found.failure


def ask(bench, serial="DEMO-Q1", **typed):
    query = {"since": day(-9), "until": day(0), "what": "flow", "direction": "high"} | typed
    address = reverse("standard_shift", args=[bench.standards[serial].pk])
    return bench.client("reviewer").get(address, query)


def test_the_page_shows_the_direction_and_writes_nothing(bench):
    bench.record(*ISSUED)
    written = TrailEntry.objects.filter(action__startswith="shift")
    high, low = (ask(bench, amount="0.3 L/min", direction=d).text for d in ("high", "low"))
    assert "Gas flow too high by 0.3 L/min" in high
    assert "gave 100 L/min, the true value is taken to be 99.7 L/min" in high
    assert "gave 100 L/min, the true value is taken to be 100.3 L/min" in low
    assert not written.exists()


def test_the_comparison_is_exported(bench):
    bench.record(*ISSUED)
    text = b"".join(ask(bench, percent="2.5", csv=1).streaming_content).decode("utf-8-sig")
    [row] = [row for row in csv.DictReader(io.StringIO(text)) if row["Result"] == FLOW]
    names = ("Value (Before)", "Value (After)", "Within the limit (After)", "Changes")
    assert [row[name] for name in names] == ["-0.4", "2.0", "No", "Yes"]


def test_what_cannot_be_meant_is_refused_beside_its_field(bench):
    for typed, field, cause in [
        ({}, "amount", "an amount or a per cent"),
        ({"amount": "1 L/min", "percent": "1"}, "amount", "not both"),
        ({"amount": "－1 L/min"}, "amount", "Leave out the sign"),
        ({"amount": "1"}, "amount", "no unit"),
        ({"amount": "1 kPa"}, "amount", "does not convert"),
        ({"amount": "1 %"}, "amount", "relative figure"),
        ({"percent": "100"}, "percent", "less than 100"),
        ({"percent": "1", "direction": ""}, "direction", "required"),
        ({"percent": "1", "expanded": "x"}, "expanded", "not a number"),
        ({"percent": "1", "low": "9 L/min"}, "high", "both ends"),
        ({"percent": "1", "low": "9 L/min", "high": "1 L/min"}, "high", "above the lower"),
        ({"percent": "1", "until": day(1)}, "until", "future"),
        ({"percent": "1", "until": day(-10)}, "until", "before the first"),
        ({"serial": "DEMO-T1", "what": "temperature", "percent": "1"}, "percent", "means nothing"),
        ({"serial": "DEMO-G2", "what": "co", "amount": "2 %"}, "amount", "If it is relative"),
    ]:
        assert cause in ask(bench, **typed).context["form"].errors[field][0], typed
