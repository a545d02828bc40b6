from datetime import datetime

import pytest

from labcal.core.accounts.models import Lab
from labcal.desk.batches.cautions import cautions
from labcal.records.averages import computation
from labcal.records.averages.models import Average
from tests.conftest import ISSUED
from tests.outside.api.calling import upload
from tests.records.averages.test_command import hourly
from tests.support import example


def begin(bench, api, file=None, **headers):
    form = {"station": bench.station.pk, "file": file or upload()}
    return api.ok("POST", "/averages", form=form, **headers)


def test_annex_a_from_upload_to_submission(bench, api):
    path = f"/averages/{begin(bench, api)['id']}"
    lacking = api.refused("POST", f"{path}/submit", {"revision": 1})
    assert {"entries.u_nr", "entries.method"} <= lacking.keys()
    checks = example("average-annex-a")["random"]["checks"]
    rows = "date,zero,slope\n" + "".join("{date},{zero},{slope}\n".format_map(c) for c in checks)
    form = {"revision": 1, "checks": upload("checks.csv", rows.encode())}
    assert api.ok("POST", f"{path}/files", form=form)["checks_name"] == "checks.csv"
    entries = bench.description["average"]["entries"] | {"u_nr": 4, "by_month": "yes"}
    assert api.ok("PATCH", path, {"revision": 2, "entries": entries})["entries"]["p"] == "0.95"

    evaluation = api.get(f"{path}/evaluation")
    expected, result = example("average-annex-a.expected"), evaluation["result"]
    assert {key: result[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    assert result["months"][0]["U"] == result["U"] and evaluation["is_complete"]
    assert api.ok("POST", f"{path}/submit", {"revision": 3})["state"] == "submitted"
    assert api.get(f"{path}/evaluation") == evaluation
    assert api.send("PATCH", path, {"revision": 3}).status_code == 409


def test_another_unit_an_overlap_and_few_values_are_each_answered_by_a_setting(bench, api):
    issued = bench.average(*ISSUED)
    day = hourly([0.01, 0.03] * 12, datetime(2000, 1, 1)).replace("NO2", "NO2 (mg/m3)")
    path = f"/averages/{begin(bench, api, upload('day.csv', day.encode()))['id']}"
    entries = {
        "from": "2000-01-01",
        "to": "2000-02-01",
        "shown_unit": None,
        "representative": "So.",
    }
    api.ok("PATCH", path, {"revision": 1, "entries": entries})
    assert api.get(f"{path}/evaluation")["result"] is None
    assert list(api.refused("POST", f"{path}/submit", {"revision": 2})) == ["entries.model_unit"]
    api.ok("PATCH", path, {"revision": 2, "entries": {"model_unit": "µg/m³"}})
    reasons = {"coverage_reason": "One day.", "overlap_reason": "Another analyser."}
    lacking = api.refused("POST", f"{path}/submit", {"revision": 3})
    assert list(lacking) == [f"entries.{name}" for name in reasons]
    api.ok("PATCH", path, {"revision": 3, "entries": reasons})
    assert api.ok("POST", f"{path}/submit", {"revision": 4})["period_to"] == "2000-02-01"
    listed = {(e["period_from"], e["report_number"]) for e in api.get("/averages")["items"]}
    assert listed == {("2000-01-01", issued.certificate.number), ("2000-01-01", None)}
    cautioned = " ".join(cautions(Average.objects.first(), Lab.current()))
    assert all(reason in cautioned for reason in reasons.values())


def test_settings_are_those_of_its_cells_and_overwrite_nobody(bench, api):
    path = f"/averages/{bench.average().pk}"
    cells = {cell["key"]: cell for cell in api.get(f"{path}/cells")["items"]}
    assert [choice["value"] for choice in cells["stamps"]["choices"]] == ["", "start", "end"]
    assert {"exclusion-0-reason", *api.get(path)["entries"]} <= cells.keys()
    for name, text in (
        ("stamp", "end"),
        ("stamps", "middle"),
        ("by_month", "no"),
        ("p", "1" * 4001),
    ):
        body = {"revision": 2, "entries": {name: text}}
        assert list(api.refused("PATCH", path, body)) == [f"entries.{name}"]
    assert list(api.refused("PATCH", path, {"revision": 1}, status=409)) == ["revision"]
    body = {"revision": 2, "entries": {"bound": None}, "remove_checks": True}
    changed = api.ok("PATCH", path, body)
    assert "bound" not in changed["entries"] and changed["checks_sha256"] is None


def test_uploads_are_checked_and_named(bench, api):
    station, path = bench.station.pk, f"/averages/{begin(bench, api)['id']}/files"
    for address, form, field in (
        ("/averages", {"station": station}, "file"),
        ("/averages", {"station": station, "file": "1,2"}, "file"),
        ("/averages", {"station": station, "file": upload("a.csv", b"")}, "file"),
        ("/averages", {"station": station, "file": upload("a.exe", b"1,2")}, "file"),
        ("/averages", {"station": station, "file": [upload(), upload()]}, "file"),
        ("/averages", {"station": 99999, "file": upload()}, "station"),
        ("/averages", {"station": station, "file": upload(), "from": "x"}, "from"),
        (path, {"revision": 1}, "file"),
        (path, {"revision": 1, "checks": upload("c.csv", b"no checks")}, "checks"),
        (path, {"revision": 1, "checks": upload("c.csv", b"1" * (2**20 + 1))}, "checks"),
    ):
        assert list(api.refused("POST", address, form=form)) == [field]
    broken = api.client.generic("POST", "/api/v1/averages", "x", "multipart/form-data")
    assert broken.json()["code"] == "malformed"


def test_a_repeated_upload_makes_one_record(bench, api):
    key = {"Idempotency-Key": "january"}
    assert begin(bench, api, **key) == begin(bench, api, **key)
    form = {"station": bench.station.pk, "file": upload(content=b"time,value\n")}
    assert list(api.refused("POST", "/averages", form=form, **key)) == ["Idempotency-Key"]
    assert Average.objects.count() == 1


def test_a_large_file_is_pending_and_cannot_be_submitted_yet(bench, api, monkeypatch):
    monkeypatch.setattr(computation, "AT_ONCE_BYTES", 0)
    monkeypatch.setattr(computation._background, "submit", lambda *_: None)
    pk = bench.average().pk
    pending = api.get(f"/averages/{pk}/evaluation")
    assert (pending["is_pending"], pending["is_complete"], pending["result"]) == (True, False, None)
    assert (
        "still being read" in api.refused("POST", f"/averages/{pk}/submit", {"revision": 2})[None]
    )
    computation.compute_average(pk)
    assert api.get(f"/averages/{pk}/evaluation")["result"]["n"] == 692


def test_a_doubt_in_the_file_is_asked_with_its_choices(bench, api):
    file = upload("two.csv", b"time,a,b\n2001-01-13 00:00,1,2\n2001-01-13 01:00,3,4\n")
    evaluation = api.get(f"/averages/{begin(bench, api, file)['id']}/evaluation")
    assert (evaluation["warnings"][0]["cell"], evaluation["choices"]) == ("column", ["a", "b"])
