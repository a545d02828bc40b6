import csv
import io
from importlib import import_module

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from labcal.quality.tracing.dependants import Dependants
from labcal.records.calibrations.models import StandardUse
from labcal.registers.instruments.models import Customer
from tests.conftest import ISSUED
from tests.quality.tracing.finding import day


def dependants(bench, serial, *span):
    return Dependants(bench.standards[serial].pk, *span)


def get(bench, serial, **query):
    address = reverse("standard_trace", args=[bench.standards[serial].pk])
    return bench.client("reviewer").get(address, query)


def test_every_state_is_found_but_cancelled(bench):
    bench.record(*ISSUED, "amend", *ISSUED, day=-5)
    bench.record(*ISSUED, "withdraw", day=-4, instrument="DEMO-B001")
    bench.record("submit", day=-3)
    bench.record("submit", "return", day=-2)
    bench.record("submit", "return", "cancel", day=-2)
    bench.roadside("submit")
    found = dependants(bench, "DEMO-Q1")
    states = ["draft", "submitted", "withdrawn", "issued", "superseded"]
    assert [each.record.state for each in found] == states
    assert [each.record.state for each in found.load(found[0:2] + found[2:9])] == states
    assert dict(found.by_state) == dict.fromkeys(states, 1)
    assert [count for _customer, count in found.customers(9)] == [4, 1]
    within = dependants(bench, "DEMO-Q1", day(-4), day(-3))
    assert [each.record.state for each in within] == ["submitted", "withdrawn"]
    assert len(get(bench, "DEMO-Q1", state="superseded").context["page"]) == 1


def test_only_the_results_that_rest_on_it_are_listed(bench, with_room):
    own = {"standard:ambient_temperature:": str(bench.standards["DEMO-E1"].pk)}
    bench.record("submit", entries=own | {"role:room": "DEMO-T1"}, readings="fluoride-full.json")

    def items(serial):
        return {result["item"] for each in dependants(bench, serial) for result in each.results}

    assert items("DEMO-E1") == {"ambient_temperature"}
    assert items("DEMO-P1") == {"meter_pressure", "load_capacity"}
    assert "timing" in items("DEMO-T1")  # as the room's thermometer


def test_a_returned_record_is_found_by_what_it_holds_now(bench):
    record = bench.record("submit", "return")
    bench.type(record, {"role:thermometer": str(bench.standards["DEMO-E1"].pk)})
    for _stage in ("draft", "submitted"):
        assert (len(dependants(bench, "DEMO-T1")), len(dependants(bench, "DEMO-E1"))) == (0, 1)
        if record.state == "draft":
            record = bench.take(record, "submit")


def test_the_export_has_a_row_for_each_result_and_keeps_text_as_text(bench):
    Customer.objects.update(name_en="=1+1")
    record = bench.record(*ISSUED)
    bench.record(readings=None)
    text = b"".join(get(bench, "DEMO-S1", csv=1).streaming_content).decode("utf-8-sig")
    draft, issued = csv.DictReader(io.StringIO(text))
    assert (draft["State"], draft["Result"]) == ("Draft", "")
    names = ("Certificate No.", "Customer", "The standard’s certificate", "Value")
    assert [issued[n] for n in names] == [record.certificate.number, "'=1+1", "DEMO-S1-C2", "-0.28"]


def test_a_page_reads_only_its_own_snapshots(bench, monkeypatch):
    monkeypatch.setattr("labcal.quality.tracing.views.PAGE_SIZE", 2)
    oldest, *_later = (bench.record("submit", day=offset) for offset in (-3, -2, -1))
    with CaptureQueriesContext(connection) as queries:
        page = get(bench, "DEMO-Q1", page=2)
    assert [each.record for each in page.context["page"]] == [oldest]
    [read] = [query["sql"] for query in queries if "review_snapshot" in query["sql"]]
    assert f"IN ({oldest.pk})" in read


def test_a_bad_date_is_named_and_no_list_is_shown(bench):
    page = get(bench, "DEMO-Q1", since="2026-13-45", csv=1)
    assert list(page.context["form"].errors) == ["since"]
    assert "No record used" not in page.text


def test_the_migration_indexes_what_submitting_would_have(bench, with_room):
    bench.record(*ISSUED, "amend", "submit", entries=with_room)
    bench.roadside("submit", "return")
    bench.record()
    rows = StandardUse.objects.values_list("standard", "record", "customer", "calibrated_on")
    indexed = sorted(rows.all())
    assert len(indexed) == 6 + 6 + 8
    StandardUse.objects.all().delete()
    apps = MigrationLoader(connection).project_state(("calibrations", "0002_tracing")).apps
    import_module("labcal.records.calibrations.migrations.0003_index_uses").fill(apps, None)
    assert sorted(rows.all()) == indexed
