"""Odd values under real keys, which schemathesis seldom finds and so seldom takes to a service."""

import os

from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from labcal.records.calibrations import cells

_EXAMPLES = int(os.environ.get("SCHEMATHESIS_EXAMPLES", 0)) * 25 or 20
seeded = settings(max_examples=_EXAMPLES, suppress_health_check=list(HealthCheck))
NUMBERS = st.sampled_from([0, -1, 1, 2, 50, 50.2, 1e30, -1e-30, 1e300, 10**25, "１。５", "0.493"])
WORDS = st.sampled_from(["", " ", "yes", "simple", "2001-01-01", "#1", "DEMO-Q1", "%s{}", "²"])
VALUES = NUMBERS | WORDS | st.none()
AMOUNTS = st.builds("{} {}".format, NUMBERS, st.sampled_from(["°C", "K", "%", "kPa", "1e-6", ""]))


def measurement(item):
    known = {name: NUMBERS | st.lists(NUMBERS, max_size=3) for name in (*item.readings, "study")}
    serials = st.sampled_from(["DEMO-Q1", "DEMO-G1", "DEMO-E1", "DEMO-W1", ""])
    roles = st.sampled_from([*item.auxiliary, "other", ""])
    return st.fixed_dictionaries(
        {"item": st.just(item.id), "point": st.sampled_from([*item.rows, 45])},
        optional=known
        | {
            "stage": st.just("as_left"),
            "resolution": NUMBERS,
            "standard": serials,
            "auxiliary": st.dictionaries(roles, serials, max_size=1),
        },
    )


def test_a_calibration_takes_all_or_nothing_and_can_still_be_evaluated(bench, api):
    records = [bench.record(), bench.roadside(readings=None)]

    @seeded
    @given(st.sampled_from(records), st.data())
    def run(record, data):
        procedure, path = record.procedure, f"/calibrations/{record.pk}"
        keys = st.sampled_from(list(cells.labels(procedure)))
        measurements = st.sampled_from(procedure.items).flatmap(measurement)
        body = {
            "revision": record.revision,
            "entries": data.draw(st.dictionaries(keys, VALUES, max_size=2)),
            "measurements": data.draw(st.lists(measurements, max_size=2)),
        }
        with transaction.atomic():
            response = api.send("PATCH", path, body)
            if response.status_code == 200:
                api.get(f"{path}/evaluation")
            else:
                assert response.status_code == 422
                assert all(each["field"] for each in response.json()["errors"])
                assert api.get(path)["entries"] == record.texts()
            transaction.set_rollback(True)

    run()


def test_a_line_is_stored_or_refused_by_name(bench, api):
    row = st.fixed_dictionaries({"at": AMOUNTS, "correction": AMOUNTS}, optional={"U": AMOUNTS})
    parts = {
        "range": st.lists(AMOUNTS, min_size=2, max_size=2),
        "corrections": st.lists(row, max_size=3),
        "quantity": st.sampled_from(["opacity", "co", ""]),
        **dict.fromkeys(("value", "mpe", "U", "resolution", "correction", "drift"), AMOUNTS),
        **dict.fromkeys(("transmittance", "class", "k", "U_percent", "drift_percent"), VALUES),
    }
    change = st.sampled_from(list(parts)).flatmap(lambda k: st.tuples(st.just(k), parts[k]))
    stored = api.get("/standard-certificates")["items"]
    lines = [line for each in stored for line in each["lines"]]

    @seeded
    @given(st.sampled_from(lines), st.lists(change, min_size=1, max_size=2))
    def run(line, changes):
        body = {"lines": [line | dict(changes)]}
        response = api.send("PATCH", f"/standard-certificates/{stored[0]['id']}", body)
        fields = {each["field"] for each in response.json().get("errors", ())}
        assert (response.status_code, fields) in ((200, set()), (422, {"lines[0]"}))

    run()
