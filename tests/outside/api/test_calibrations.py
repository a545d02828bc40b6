import pytest

from labcal.core.audit import trail
from labcal.outside.api.v1.errors import RefusalError
from labcal.outside.api.v1.measurements import Measurement, placed
from labcal.procedures import parse_procedure
from labcal.procedures.format.loader import builtin_sources
from labcal.records.calibrations.models import Calibration
from labcal.records.review.models import Signature
from labcal.registers.authorisations.models import Enforcement
from labcal.registers.instruments.models import Customer, InstrumentModel
from tests.conftest import ISSUED
from tests.outside.api.calling import Caller, whole_record
from tests.support import assert_results, example

FLOW = {"item": "flow_error", "point": "50"}
READING = "reading:flow_error:50:reference:{}".format
FIRST = READING(0)


class Draft:
    def __init__(self, api, record):
        self.api, self.seen, self.path = api, record, f"/calibrations/{record['id']}"

    @property
    def stored(self):
        return Calibration.objects.get(pk=self.seen["id"])

    def _body(self, measurements, more):
        return {"revision": self.seen["revision"], "measurements": measurements} | more

    def enter(self, *measurements, **more):
        self.seen = self.api.ok("PATCH", self.path, self._body(measurements, more))
        return self.seen["entries"]

    def refused(self, *measurements, status=422, **more):
        before = self.stored.entries
        faults = self.api.refused("PATCH", self.path, self._body(measurements, more), status=status)
        assert self.stored.entries == before
        return faults

    def submit(self):
        return self.api.send("POST", f"{self.path}/submit", {"revision": self.seen["revision"]})

    def logged(self, action):
        return [
            e.content["changes"] for e in trail.entries_about(self.stored).filter(action=action)
        ]


@pytest.fixture
def begin(bench, api):
    def begin(serial="DEMO-A001"):
        body = {"instrument": bench.instruments[serial].pk}
        return Draft(api, api.ok("POST", "/calibrations", body))

    return begin


def test_from_beginning_to_submission_with_the_published_results(bench, api, begin):
    draft = begin()
    draft.enter(**whole_record(bench))
    evaluation = api.get(f"{draft.path}/evaluation")
    assert_results(evaluation["results"], example("fluoride-annexes.expected")["results"])
    assert evaluation["is_complete"]
    assert draft.submit().json()["state"] == "submitted"
    assert api.get(f"{draft.path}/evaluation") == evaluation
    assert {e.actor_id for e in trail.entries_about(draft.stored)} == {bench.technician.pk}
    assert Signature.objects.get().user == bench.technician
    assert api.ids("/calibrations?state=submitted&q=a001") == [draft.seen["id"]]
    assert api.ids("/calibrations?state=draft") == api.ids("/calibrations?until=2001-01-01") == []
    assert draft.submit().status_code == 409


def test_a_flagged_reading_is_confirmed_before_submitting(bench, api, begin):
    draft = begin()
    draft.enter(**whole_record(bench))
    draft.enter(entries={FIRST: "56.10"})
    assert draft.submit().status_code == 422
    (flag,) = (each for each in api.get(f"{draft.path}/evaluation")["warnings"] if each["confirm"])
    assert (flag["cell"], flag["confirm"]) == (FIRST, {"confirmed:flow_error:50": "56.10"})
    draft.enter(entries=flag["confirm"])
    assert draft.submit().status_code == 200


def test_it_fills_the_same_cells_as_a_technician(bench, api, begin):
    draft, stated = begin("DEMO-R001"), whole_record(bench, "remote-sensing-full", "roadside")
    entries, typed = draft.enter(**stated), bench.roadside()
    assert entries == {k: text for k, text in typed.texts().items() if k != "head:received_on"}
    assert draft.submit().status_code == 200


def test_numbers_are_read_exactly(api, begin):
    draft = begin()
    body = """{"revision": 1, "entries": {"condition:temperature": 20.10, "condition:voltage": 220},
        "measurements": [{"item": "flow_error", "point": 50.0, "indicated": 50.00,
            "reference": [50.10, "50.20", 50.123456789012345678901, 5.030e1, "５０。４０"]}]}"""
    entries = api.ok("PATCH", draft.path, body)["entries"]
    assert [entries[READING(n)] for n in range(5)] == [
        "50.10",
        "50.20",
        "50.123456789012345678901",
        "50.30",
        "50.40",
    ]
    assert entries["reading:flow_error:50:indicated:0"] == "50.00"
    assert (entries["condition:temperature"], entries["condition:voltage"]) == ("20.10", "220")


def test_a_program_can_learn_what_a_record_takes(bench, api, begin):
    draft = begin()
    cells = {cell["key"]: cell for cell in api.get(f"{draft.path}/cells")["items"]}
    assert (cells[FIRST]["kind"], cells[FIRST]["unit"]) == ("number", "L/min")
    assert "50 L/min" in cells[FIRST]["label"]["zh"]
    assert [c["value"] for c in cells["role:flow"]["choices"]] == [
        str(bench.standards["DEMO-Q1"].pk)
    ]
    assert [c["value"] for c in cells["condition:installation"]["choices"]] == ["", "yes", "no"]
    samples = {"number": "1", "date": "2001-01-01", "text": "x", "standard": ""}
    texts = {
        key: cell["choices"][-1]["value"] if cell["choices"] else samples[cell["kind"]]
        for key, cell in cells.items()
    }
    assert draft.enter(entries=texts) == {key: text for key, text in texts.items() if text}

    taken = api.get(f"/procedures/{draft.seen['procedure']}")["measurements"]
    measurements = [
        {"item": each["item"], "point": each["point"]}
        | {series["name"]: [2] * series["count"] for series in each["readings"]}
        | ({"study": [2] * each["study_size"]} if each["study_size"] else {})
        | ({"resolution": 2} if each["takes_resolution"] else {})
        for each in taken
    ]
    entries = draft.enter(*measurements)
    as_found = (k for k in cells if k.startswith(("reading:", "resolution:")) and "@left" not in k)
    assert {entries[key] for key in as_found} == {"2"}


def test_whatever_has_no_cell_is_refused_by_name_and_nothing_is_saved(begin):
    draft, good = begin(), {"item": "flow_error", "point": "16.7", "reference": ["16.9"]}
    for fault, field in (
        ({"reference": ["50.1"] * 7}, ".reference"),
        ({"reference": ["50.1", "5o.1"]}, ".reference[1]"),
        ({"reference": ["50.1", None]}, ".reference[1]"),
        ({"reference": [True]}, ".reference[0]"),
        ({"refrence": ["50.1"]}, ".refrence"),
        ({"model_study": ["1", "2"]}, ".model_study"),
        ({"item": "flow"}, ".item"),
        ({"point": "51"}, ".point"),
        ({"standard": "Q9"}, ".standard"),
        ({"auxiliary": {"ruler": "DEMO-Q1"}}, ".auxiliary.ruler"),
        ({"item": "flow_stability", "resolution": "0.1"}, ".resolution"),
        (good | {"reference": ["17.0"]}, ".reference[0]"),
    ):
        assert list(draft.refused(good, FLOW | fault)) == [f"measurements[1]{field}"], fault
    for key, text in (
        ("reading:nothing", "1"),
        (FIRST, "50,1"),
        (FIRST, False),
        ("head:calibrated_on", "yesterday"),
        ("head:language", "fr"),
        ("head:customer", 99999),
        ("role:flow", 99999),
        ("head:remarks", "x" * 2001),
    ):
        assert list(draft.refused(good, entries={key: text})) == [f"entries.{key}"]


def test_a_shorter_series_leaves_no_old_reading_behind(begin):
    draft = begin()
    draft.enter(FLOW | {"indicated": ["50.0"], "reference": ["50.1", "50.2", "50.3"]})
    entries = draft.enter(FLOW | {"reference": ["49.9"]})
    assert [entries.get(READING(n)) for n in range(3)] == ["49.9", None, None]
    assert entries["reading:flow_error:50:indicated:0"] == "50.0"
    assert FIRST not in draft.enter(entries={FIRST: None})


def test_chosen_points_sent_one_by_one_keep_their_rows():
    source = builtin_sources()["remote-sensing"]
    procedure = parse_procedure(source.replace("least = 1, most = 1 }", "least = 1, most = 3 }"))
    held = {"point:speed_error:#1": "45"}  # as the last calibration left it, with no readings

    def send(*pairs):
        sent = [Measurement(item="speed_error", point=at, indicated=[text]) for at, text in pairs]
        held.update(placed(procedure, held, {}, sent).texts)
        return [
            (held.get(f"point:speed_error:#{n}"), held.get(f"reading:speed_error:#{n}:indicated:0"))
            for n in (1, 2, 3)
        ]

    assert send(("55", "55.1"), ("45", "45.1")) == [("45", "45.1"), ("55", "55.1"), (None, None)]
    assert send(("65", "65.1")) == [("45", "45.1"), ("55", "55.1"), ("65", "65.1")]
    assert send(("55.0", "55.2")) == [("45", "45.1"), ("55.0", "55.2"), ("65", "65.1")]
    with pytest.raises(RefusalError) as refusal:
        send(("75", "75.1"))
    assert [field for field, _ in refusal.value.faults] == ["measurements[0].point"]


def test_a_certified_value_must_be_the_standards(begin):
    draft = begin("DEMO-R001")
    gas = {"item": "gas_error", "point": "CO/1", "indicated": ["0.50"], "standard": "DEMO-G1"}
    draft.enter(entries={"head:variant": example("remote-sensing-full")["variant"]})
    assert "0.493" in draft.refused(gas | {"reference": "0.495"})["measurements[0].reference"]
    assert "0.50" in draft.enter(gas | {"reference": "0.4930"}).values()


def test_a_standard_is_named_by_its_number_and_changes_no_other_measurement(bench, begin):
    draft, own = begin(), "standard:ambient_temperature:"
    t1, e1 = (str(bench.standards[serial].pk) for serial in ("DEMO-T1", "DEMO-E1"))

    def chosen(serial):
        entries = draft.enter({"item": "ambient_temperature", "standard": serial})
        return entries.get("role:thermometer"), entries.get(own)

    assert [chosen(s) for s in ("DEMO-T1", "DEMO-E1", "DEMO-T1")] == [
        (t1, None),
        (t1, e1),
        (t1, None),
    ]
    load = {"item": "load_capacity", "point": "50"}
    draft.enter(load | {"auxiliary": {"manometer": "DEMO-P1", "other": "DEMO-T1"}})
    assert draft.seen["entries"]["other:load_capacity:50"] == t1
    faults = draft.refused(load | {"auxiliary": {"manometer": "DEMO-B1"}})
    assert list(faults) == ["measurements[0].auxiliary.manometer"]


def test_a_cell_changed_meanwhile_is_409_and_both_readings_are_kept(bench, begin):
    draft = begin()
    bench.type(draft.stored, {FIRST: "50.11"}, bench.user("colleague", "technician"))
    faults = draft.refused(FLOW | {"reference": ["50.22", "50.33"]}, status=409)
    assert list(faults) == ["measurements[0].reference[0]"] and "50.11" in str(faults)
    assert draft.logged("record.conflicted") == [
        {FIRST: ["50.11", "50.22"], READING(1): ["", "50.33"]}
    ]
    assert draft.submit().status_code == 409
    assert list(draft.refused(revision=99, status=409)) == ["revision"]
    assert draft.enter(entries={READING(1): "50.33"})[FIRST] == "50.11"
    assert draft.enter(entries={FIRST: "50.22"})[FIRST] == "50.22"


def test_a_request_whose_answer_was_lost_can_be_repeated(begin):
    draft = begin()
    for _twice in range(2):
        draft.enter(FLOW | {"reference": ["50.22"]}, revision=1)
    assert draft.seen["revision"] == 2


def test_a_reading_for_a_submitted_record_goes_to_its_history(bench, api):
    draft = Draft(api, api.get(f"/calibrations/{bench.record('submit').pk}"))
    draft.refused(entries={FIRST: "50.99"}, status=409)
    assert draft.logged("record.missed") == [{FIRST: ["50.23", "50.99"]}]


def test_an_incomplete_record_names_what_it_lacks(api, begin):
    draft = begin()
    assert not api.get(f"{draft.path}/evaluation")["is_complete"]
    response = draft.submit()
    assert response.status_code == 422
    assert "entries.condition:humidity" in [each["field"] for each in response.json()["errors"]]


@pytest.mark.parametrize("steps", [("submit", "return"), (*ISSUED, "amend")])
def test_a_changed_reading_needs_its_reason(bench, api, quick_pdf, steps):
    draft = Draft(api, api.get(f"/calibrations/{bench.record(*steps).pk}"))
    draft.enter(entries={FIRST: "50.24"})
    assert [e["field"] for e in draft.submit().json()["errors"]] == ["entries.reason:flow_error:50"]
    draft.enter(entries={FIRST: "50.24"}, reason="Misread.")
    assert draft.submit().status_code == 200
    assert draft.logged("record.explained") == [{FIRST: ["50.23", "50.24"]}]


def test_who_entered_by_token_may_not_check(bench):
    both, record = bench.user("both", "technician", "reviewer"), bench.record()
    api = Caller(both)
    Draft(api, api.get(f"/calibrations/{record.pk}")).enter(entries={FIRST: "50.24"})
    assert both in record.editors.all()


def test_a_model_with_no_procedure_names_the_instrument(bench, api):
    InstrumentModel.objects.update(method=None)
    body = {"instrument": bench.instruments["DEMO-A001"].pk}
    assert "no procedure" in api.refused("POST", "/calibrations", body)["instrument"]


def test_without_an_authorisation_readings_are_kept_but_nothing_is_submitted(bench, api, begin):
    draft = begin()
    Enforcement.objects.create(pk=1, is_on=True)
    draft.enter(**whole_record(bench))
    another = api.send("POST", "/calibrations", {"instrument": draft.seen["instrument"]})
    for response in (draft.submit(), another):
        assert response.status_code == 403 and "no authorisation" in response.json()["message"]


def test_a_customer_with_no_address_leaves_the_record_incomplete(bench, api):
    record = bench.record()
    path = f"/calibrations/{record.pk}/evaluation"
    assert api.ok("GET", path)["is_complete"]
    Customer.objects.filter(pk=record.customer_id).update(address="", address_en="")
    evaluation = api.ok("GET", path)
    assert not evaluation["is_complete"]
    assert evaluation["warnings"][-1]["code"] == "customer_address"
