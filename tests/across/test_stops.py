"""What stops a record on its own page stops it through the API and in a batch too."""

import pytest

from labcal.certificates.models import Certificate
from labcal.quality.checks.services import lift
from labcal.records.review.models import State
from labcal.registers.authorisations import services as authorisations
from tests.desk.batches.test_signing import Signer, states
from tests.desk.orders.desk import begin, take_in
from tests.outside.api.calling import Caller, upload, whole_record
from tests.quality.checks.making import failed, planned
from tests.registers.authorisations.granting import granted

STEPS = {"reviewer": ("submit",), "signatory": ("submit", "check")}
BEFORE = {"reviewer": State.SUBMITTED, "signatory": State.CHECKED}
AFTER = {"reviewer": State.CHECKED, "signatory": State.APPROVED}


def drafted(bench, api):
    """The path of a complete draft on an order, and what submits it."""
    take_in(bench, "DEMO-A001")
    record = api.ok("POST", "/calibrations", {"instrument": bench.instruments["DEMO-A001"].pk})
    path = f"/calibrations/{record['id']}"
    record = api.ok("PATCH", path, {"revision": record["revision"], **whole_record(bench)})
    assert api.get(f"{path}/evaluation")["is_complete"]
    return path, {"revision": record["revision"]}


def end(bench, authorisation):
    authorisations.end(actor=bench.manager, authorisation_id=authorisation.pk, reason="Moved.")


def test_a_suspended_standard_stops_a_program_until_it_is_lifted(bench):
    api = Caller(bench.technician)
    path, body = drafted(bench, api)
    suspension = failed(bench, planned(bench))
    assert not api.get(f"{path}/evaluation")["is_complete"]
    assert "It is suspended" in str(api.refused("POST", f"{path}/submit", body))
    assert states() == [State.DRAFT]
    lift(actor=bench.manager, suspension_id=suspension.pk, grounds="mistaken", explanation="Leak.")
    assert api.ok("POST", f"{path}/submit", body)["state"] == "submitted"


def test_a_suspended_standard_is_not_handed_on_within_an_order(bench):
    order = take_in(bench, "DEMO-A001", "DEMO-A002")
    flow = str(bench.standards["DEMO-Q1"].pk)
    bench.type(begin(bench, order), {"role:flow": flow, "condition:temperature": "20.1"})
    failed(bench, planned(bench))
    second = begin(bench, order, 1).texts()
    assert second["condition:temperature"] == "20.1"
    assert second.get("role:flow") != flow


@pytest.mark.parametrize("role", STEPS)
def test_a_standard_suspended_after_a_batch_was_read_stops_only_its_records(bench, role):
    signer = Signer(bench, role, [bench.record(*STEPS[role]), bench.roadside(*STEPS[role])]).open()
    assert len(ticks := signer.ticks()) == 2
    failed(bench, planned(bench))
    assert "It is suspended" in signer.sign(ticks).text
    assert states() == [BEFORE[role], AFTER[role]]
    assert Certificate.objects.count() == (role == "signatory")


def test_an_ended_authorisation_stops_a_program(bench):
    api, held = Caller(bench.technician), [granted(bench, "technician", "fluoride-sampler")]
    held.append(granted(bench, "technician", None))
    authorisations.enforce(actor=bench.manager, on=True)
    (path, body), average = drafted(bench, api), bench.average()
    for each in held:
        end(bench, each)
    own, revision = f"/averages/{average.pk}", {"revision": average.revision}
    refusals = [
        api.send("POST", f"{path}/submit", body),
        api.send("POST", "/calibrations", {"instrument": bench.instruments["DEMO-A002"].pk}),
        api.send("POST", f"{own}/submit", revision),
        api.send("POST", "/averages", form={"station": bench.station.pk, "file": upload()}),
    ]
    assert [(each.status_code, "was ended" in each.text) for each in refusals] == [(403, True)] * 4
    assert states() == [State.DRAFT] * 2
    # Typing goes on, so that no reading is lost.
    typed = {"condition:humidity": "53"}
    assert api.ok("PATCH", path, body | {"entries": typed})["entries"].items() >= typed.items()


def test_an_authorisation_ended_after_a_batch_was_read_stops_only_its_records(bench):
    records = [bench.record("submit", "check"), bench.roadside("submit", "check")]
    held = [granted(bench, "signatory", each.instrument.model.method.slug) for each in records]
    authorisations.enforce(actor=bench.manager, on=True)
    signer = Signer(bench, "signatory", records).open()
    assert len(ticks := signer.ticks()) == 2
    end(bench, held[0])
    assert "was ended" in signer.sign(ticks).text
    assert states() == [State.CHECKED, State.APPROVED]
