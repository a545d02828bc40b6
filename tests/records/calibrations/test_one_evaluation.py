"""The form has no calculation of its own, so a worked example proves what a certificate uses."""

import json
import random
from dataclasses import replace
from decimal import Decimal
from unittest.mock import Mock

import pytest

from labcal import procedures
from labcal.compute.conformity import RULES
from labcal.core.accounts.models import Lab
from labcal.procedures import evaluate, parse_record
from labcal.procedures.worksheet import entries, keys
from labcal.procedures.worksheet.form import YES, form_of
from labcal.records.calibrations import services, snapshot
from labcal.records.calibrations.draft import evaluate_draft

MARKED = "1234.5"


def test_the_page_and_the_snapshot_show_what_evaluate_gives(bench, monkeypatch):
    def marking(procedure, record, **options):
        evaluation = evaluate(procedure, record, **options)
        evaluation.results = [replace(r, reported_value=MARKED) for r in evaluation.results]
        return evaluation

    assert entries.evaluate is procedures.evaluate
    monkeypatch.setattr(entries, "evaluate", marking)
    record = bench.record()
    body = {"tab": "a", "sequence": 1, "since": 0, "typed": []}
    address = f"/calibrations/{record.pk}/entries/"
    answer = bench.client("technician").post(address, body, "application/json").json()
    assert answer["figures"]["value:flow_error:50:"] == MARKED
    frozen = json.loads(bench.record("submit").snapshot.text)
    assert {result["reported"]["value"] for result in frozen["results"]} == {MARKED}


def test_submitting_evaluates_once(bench, monkeypatch):
    record = bench.record()
    monkeypatch.setattr(entries, "evaluate", counted := Mock(wraps=evaluate))
    services.submit(actor=bench.technician, record_id=record.pk, revision=record.revision)
    assert counted.call_count == 1


def keystrokes(record, chance):
    """Changes one measurement: its digits, a cell left empty or mistyped, or its second stage."""
    form, texts = form_of(record.procedure), record.texts()
    pairs = zip(form.slots, form.left, strict=True)
    slot, left = chance.choice([pair for pair in pairs if any(map(texts.get, pair[0].measured))])
    key = chance.choice([key for key in (*slot.numeric, *left.measured) if key in texts])
    number = Decimal(texts[key].rstrip("x"))
    step = Decimal(chance.randint(1, 3)).scaleb(number.as_tuple().exponent)
    again = {
        new: texts.get(old, "") for old, new in zip(slot.measured, left.measured, strict=False)
    }
    return chance.choice(
        [
            *[{key: f"{number + step:f}"}] * 4,
            {key: f"{number:f}0"},
            {key: ""},
            {key: f"{number:f}x"},
            dict.fromkeys(slot.measured, ""),
            again | {keys.ADJUSTED: YES},
            {keys.RULE: chance.choice(list(RULES))},
        ]
    )


def comparable(results):
    """A record file numbers its chosen points afresh, so their rows and order may differ."""
    return {(r["item"], r["point"], r["stage"]): r | {"row": None} for r in results}


@pytest.mark.parametrize("begin", ["record", "roadside"])
def test_a_forms_results_are_those_of_the_record_file_that_it_freezes(bench, begin):
    record, chance, lab = getattr(bench, begin)(), random.Random(begin), Lab.current()
    for _ in range(25):
        bench.type(record, keystrokes(record, chance))
        draft = evaluate_draft(record, lab.today())
        content = json.loads(json.dumps(snapshot.gather(record, draft, lab).as_json()))
        again = evaluate(record.procedure, parse_record(record.procedure, content["record"]))
        assert content["results"]
        assert comparable(content["results"]) == comparable(again.as_json()["results"])
