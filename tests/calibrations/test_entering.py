"""Saving as the page does it."""

import itertools

import pytest
from django.core.exceptions import ValidationError

from labcal.audit import trail
from labcal.calibrations import services

CELL, NEXT = "reading:flow_error:50:reference:0", "reading:flow_error:50:reference:1"


class Tab:
    names = itertools.count()

    def __init__(self, bench, record, user="technician"):
        self.client, self.address = bench.client(user), f"/calibrations/{record.pk}/entries/"
        self.name, self.sequence, self.since = f"tab{next(self.names)}", 0, record.revision
        self.bases = {key: entry["revision"] for key, entry in record.entries.items()}

    def post(self, texts, sequence=None):
        self.sequence += 1
        typed = [
            {"key": k, "text": text, "base": self.bases.get(k, 0)} for k, text in texts.items()
        ]
        body = {
            "typed": typed,
            "tab": self.name,
            "sequence": sequence or self.sequence,
            "since": self.since,
        }
        return self.client.post(self.address, body, "application/json")

    def type(self, texts, **options):
        return self.post(texts, **options).json()


def stored(record, key):
    record.refresh_from_db()
    return record.texts().get(key)


def test_figures_fill_in_while_typing(bench):
    record = bench.record(readings=None)
    tab = Tab(bench, record)
    figures = tab.type({CELL: "５０。２０"})["figures"]
    assert (figures["input:flow_error:50:Qs"], "value:flow_error:50:" in figures) == (
        "50.20",
        False,
    )
    figures = tab.type({NEXT: "50.30", "reading:flow_error:50:indicated:0": "50"})["figures"]
    assert [
        figures[key]
        for key in ("input:flow_error:50:Qs", "value:flow_error:50:", "U:flow_error:50:")
    ] == [
        "50.250",
        "-0.5",
        "0.7",  # 2 × 100 × 50/50.25² × √(0.25²/3 + 0.05²) = 0.605
    ]
    assert stored(record, CELL) == "５０。２０"
    assert "Flow at 50 L/min: Measured flow has 2 of 6 readings." in bench.blocking(record)


def test_text_that_is_no_number_is_kept_marked_and_stops_the_result(bench):
    record = bench.record()
    answer = Tab(bench, record).type({CELL: "5O.23"})
    assert [(n["cell"], n["level"]) for n in answer["notices"] if n["level"] != "warning"] == [
        (CELL, "error")
    ]
    assert "value:flow_error:50:" not in answer["figures"]
    assert answer["figures"]["value:flow_error:16.7:"] == "-1.5"
    assert stored(record, CELL) == "5O.23"


def test_a_slip_is_pointed_out_and_used_as_typed(bench):
    answer = Tab(bench, bench.record()).type({NEXT: "502.3", CELL: ""})
    assert [n["cell"] for n in answer["notices"] if n["code"] == "slip"] == [NEXT]
    assert answer["figures"]["input:flow_error:50:Qs"] == "140.638"


def test_a_zero_mean_is_a_message_at_the_result(bench):
    record = bench.record(
        entries={f"reading:flow_stability:50:reference:{n}": "0" for n in range(4)}
    )
    notices = Tab(bench, record).type({})["notices"]
    assert [n["cell"] for n in notices if "mean of zero" in n["text"]] == [
        "value:flow_stability:50:"
    ]
    assert bench.client("reviewer").get(record.get_absolute_url()).status_code == 200


@pytest.mark.parametrize("same_person", [True, False])
def test_two_tabs_never_overwrite_each_other_in_silence(bench, same_person):
    record = bench.record()
    first = Tab(bench, record)
    second = Tab(
        bench, record, "technician" if same_person else bench.user("colleague", "technician")
    )
    first.type({CELL: "50.11"})
    answer = second.type({CELL: "50.22", NEXT: "50.33"})
    assert (list(answer["conflicts"]), answer["entries"][CELL]["text"]) == ([CELL], "50.11")
    assert (
        "演示校准员 (technician) has meanwhile saved “50.11”"
        in answer["conflicts"][CELL]["message"]
    )
    assert (stored(record, CELL), stored(record, NEXT)) == ("50.11", "50.33")
    assert trail.entries_about(record).last().content["changes"] == {CELL: ["50.11", "50.22"]}
    second.bases[CELL] = answer["conflicts"][CELL]["revision"]
    assert second.type({CELL: "50.22"})["conflicts"] == {}
    assert stored(record, CELL) == "50.22"


def test_a_tabs_own_repeated_or_late_request_does_no_harm(bench):
    record = bench.record()
    tab = Tab(bench, record)
    answers = [
        tab.type({CELL: text}, sequence=n) for text, n in (("50.1", 1), ("50.12", 3), ("50.", 2))
    ]
    assert ([answer["conflicts"] for answer in answers], stored(record, CELL)) == (
        [{}] * 3,
        "50.12",
    )


def test_nobody_submits_what_they_have_not_seen(bench):
    record = bench.record()
    Tab(bench, record).type({CELL: "50.11"})
    with pytest.raises(ValidationError, match="changed in another tab"):
        services.submit(actor=bench.technician, record_id=record.pk, revision=record.revision)


def test_typing_into_a_submitted_record_is_refused(bench):
    record = bench.record("submit")
    response = Tab(bench, record).post({CELL: "1"})
    assert (response.status_code, stored(record, CELL)) == (409, "50.23")
    assert "Submitted" in response.json()["error"]


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("reading:nothing", "1"),
        ("head:remarks", "x" * 2001),
        ("role:flow", "999999"),
        ("role:flow", "x"),
        ("head:language", "fr"),
        ("head:language", ""),
        ("head:customer", ""),
    ],
    ids=lambda value: value[:16],
)
def test_what_a_cell_cannot_hold_is_refused_and_the_rest_is_saved(bench, key, text):
    record = bench.record()
    assert list(Tab(bench, record).type({key: text, CELL: "50.1"})["refused"]) == [key]
    assert stored(record, CELL) == "50.1"


def test_a_record_goes_only_to_the_instruments_owner(bench):
    record, other = bench.record(), bench.users["customer2"].customer
    assert "head:customer" in Tab(bench, record).type({"head:customer": str(other.pk)})["refused"]
    record.instrument.customer = other
    record.instrument.save()
    assert "owner" in [notice.code for notice in bench.notices(record, "warning")]
    bench.type(record, {"head:customer": str(other.pk)})
    assert bench.take(record, "submit").snapshot.content["customer"]["id"] == other.pk


@pytest.mark.parametrize(
    "body", ["", "[]", '{"typed": [1], "tab": "t", "sequence": 1, "since": 0}', "[" * 9999], ids=len
)
def test_an_unreadable_request(bench, body):
    tab = Tab(bench, bench.record())
    assert tab.client.post(tab.address, body, "application/json").status_code == 400


def test_characters_that_a_database_cannot_store_are_marked(bench):
    answer = Tab(bench, bench.record()).type({"head:remarks": "a\0b\ud800"})
    assert [notice["code"] for notice in answer["notices"] if notice["level"] == "error"] == [
        "font"
    ]
