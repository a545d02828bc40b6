from datetime import datetime, timedelta
from hashlib import sha256
from types import SimpleNamespace

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.urls import reverse
from django.utils import timezone

from labcal.records.averages import computation, services
from labcal.records.averages.models import Average, Computation
from tests.conftest import ISSUED
from tests.records.averages.reports import begin, export, take, text_of, worked
from tests.records.averages.test_command import JANUARY, hourly
from tests.support import example, squeezed

ALL_FORMS = {"form_c": "yes", "form_d": "yes"}


def post(bench, average, **changes):
    typed = average.entries | {"revision": average.revision} | changes
    address = reverse("average_save", args=[average.pk])
    return bench.client("technician").post(address, typed, follow=True)


@pytest.mark.parametrize(
    ("language", "parts"),
    [
        ("en", ["Expandeduncertainty", "38µg/m³10µg/m³(27%)", "k=2.57", "0.19µg/m³(0.49%)"]),
        ("zh", ["扩展不确定度", "38.0µg/m³4.0µg/m³(11%)", "方差分量"]),
        ("ru", ["Расширеннаянеопределённость", "38,0µg/m³4,0µg/m³(11%)", "k=2,57"]),
    ],
)
def test_the_report_states_annex_a(bench, language, parts):
    average = bench.average(*ISSUED, entries=ALL_FORMS | {"language": language})
    expected, result = example("average-annex-a.expected"), average.snapshot.content["result"]
    assert {key: result[key] for key in expected} == pytest.approx(expected, rel=1e-12)
    text = text_of(average).replace("μ", "µ")
    for part in [*parts, "2000-01-01", "madeup", sha256(JANUARY.read_bytes()).hexdigest()]:
        assert part in text, part


def test_it_shares_numbers_and_the_portal_with_certificates(bench, quick_pdf):
    first, average = bench.record(*ISSUED).certificate, bench.average(*ISSUED)
    assert average.certificate.serial == first.serial + 1
    address = reverse("portal_pdf", args=[average.certificate.pk])
    statuses = [bench.client(who).get(address).status_code for who in ("customer", "customer2")]
    assert statuses == [200, 404]
    call_command("audit")


def test_an_exclusion_is_printed_with_its_reason_as_text(bench):
    reason = "<b>Roof</b> & {{ works }}"
    stretch = {"from": "2000-01-01", "to": "2000-01-01 03:00", "reason": reason}
    entries = {f"exclusion-0-{name}": text for name, text in stretch.items()}
    average = bench.average(*ISSUED, entries=entries)
    assert average.snapshot.content["result"]["n"] == 692 - 3
    assert squeezed(reason) in text_of(average)
    assert b"<b>Roof" not in bench.client("reviewer").get(average.get_absolute_url()).content


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"representative": ""}, "representative of the period: Fill this in"),
        ({"exclusion-0-from": "2000-01-02", "exclusion-0-to": "2000-01-03"}, "Reason: Fill this"),
        ({"f_nr": "five"}, "Non-random part: degrees of freedom"),
        ({"column": "SO2"}, "Column of values"),
    ],
)
def test_a_mistake_is_kept_and_stops_the_submission(bench, entries, message):
    average = bench.average(entries=entries)
    assert {name: average.entries.get(name, "") for name in entries} == entries
    with pytest.raises(ValidationError, match=message):
        services.submit(actor=bench.technician, record_id=average.pk, revision=average.revision)


def test_next_month_takes_one_upload(bench):
    bench.average("submit", entries={"stamps": "end", "from": "2000-01-01", "to": "2000-02-01"})
    february = hourly([10, 30] * 348, datetime(2000, 2, 1, 1)).encode()
    upload = {"station": bench.station.pk, "file": SimpleUploadedFile("二月.csv", february)}
    client = bench.client("technician")
    client.post(reverse("average_new"), upload)
    working = worked(average := Average.objects.first())
    result = working.content.result
    assert (result["from"], result["n"], result["n_max"]) == ("2000-02-01", 696, 696)
    assert (result["mean"], round(result["u"], 2)) == (20, 4.01)
    assert [each["code"] for each in result["warnings"]] == ["stale_checks"]
    assert list(working.faults) == ["representative"]
    download = client.get(reverse("average_file", args=[average.pk, "source"]))
    assert download.getvalue() == february


def test_nothing_is_carried_over_to_a_stations_next_owner(bench):
    bench.average()
    bench.station.customer = bench.users["customer2"].customer
    upload = ("a.csv", hourly([4, 5]).encode())
    average = services.begin(actor=bench.technician, station=bench.station, upload=upload)
    assert (average.checks_id, average.entries.get("method")) == (None, None)


def test_a_doubtful_code_can_be_left_out_or_kept_with_one_click(bench):
    upload = ("a.csv", hourly([*range(20, 60), -500]).encode())
    average = services.begin(actor=bench.technician, station=bench.station, upload=upload)
    page = bench.client("technician").get(reverse("average_mapping", args=[average.pk])).text
    assert 'value="missing=-500">-500<' in page
    assert 'value="keep=-500">-500<' in page


def test_a_question_names_the_field_and_not_the_commands_option(bench):
    upload = ("a.csv", hourly([4, "<0.5", 5, 6]).encode())
    average = services.begin(actor=bench.technician, station=bench.station, upload=upload)
    fault = worked(average).faults["censored"]
    assert "“Values such as <0.5”" in fault.en
    assert "--" not in fault.en + fault.zh


@pytest.mark.parametrize(("unit", "is_refused"), [("ppb", True), ("mg/m³", True), ("ug/m3", False)])
def test_values_are_not_printed_in_another_unit_than_the_files(bench, unit, is_refused):
    bench.average()  # its unit, µg/m³, is carried over
    upload = ("a.csv", hourly([4, 5, 6]).replace("NO2", f"NO2 ({unit})").encode())
    average = services.begin(actor=bench.technician, station=bench.station, upload=upload)
    assert ("shown_unit" in worked(average).faults) == is_refused


def test_cases_b_and_c_are_typed_by_interval(bench):
    rows = [("2000-01-01", "2000-01-20", "4.5", "6"), ("2000-01-20", "2000-02-01", "3", "12")]
    entries = {
        f"interval-{index}-{name}": text
        for index, row in enumerate(rows)
        for name, text in zip(("from", "to", "u_nr", "f_nr"), row, strict=True)
    }
    result = worked(bench.average(entries=entries | {"case": "c"})).content.result
    assert result["U"] == pytest.approx(example("average-case-c.expected")["U"], rel=1e-12)


def test_a_colleagues_save_is_not_overwritten_and_the_typing_comes_back(bench):
    average = bench.average()
    post(bench, average, remarks="First")
    page = post(bench, average, remarks="Second").content.decode()
    assert "A colleague saved this" in page
    assert "Second" in page
    assert Average.objects.get().entries["remarks"] == "First"


def test_after_a_refused_save_the_other_language_still_has_the_typing(bench):
    average, client = bench.average(), bench.client("technician")
    address = reverse("average_save", args=[average.pk])
    assert client.get(address)["Location"] == average.get_absolute_url()
    client.post(address, average.entries | {"revision": 0, "remarks": "Typed at length"})
    post(bench, average, remarks="A colleague's")
    page = client.post(
        reverse("set_language"), {"language": "zh-hans", "next": address}, follow=True
    )
    assert (page.status_code, "Typed at length" in page.text, "备注" in page.text) == (
        200,
        True,
        True,
    )
    # The colleague's save came later, so saving this page must not overwrite it in silence.
    assert f'name="revision" value="{average.revision}"' in page.text


def test_a_file_of_checks_is_not_named_by_a_case_that_does_not_use_it(bench):
    entries = {"case": "c", "interval-0-u_nr": "4", "interval-0-f_nr": "5"}
    average = bench.average(*ISSUED, entries=entries)
    assert average.snapshot.content["checks"] is None
    assert average.checks_name not in text_of(average)
    assert average.checks_name not in bench.client("reviewer").get(average.get_absolute_url()).text


def test_intervals_are_carried_over_without_their_dates(bench):
    figures = {"u_r": "3", "f_r": "9", "u_nr": "2", "f_nr": "9"}
    row = figures | {"from": "2025-03-01", "to": "2025-04-01"}
    entries = {f"interval-0-{name}": text for name, text in row.items()}
    take(bench, begin(bench, export(3), entries | {"case": "b"}), "submit")
    april = begin(bench, export(4))
    assert {n[11:]: t for n, t in april.entries.items() if n.startswith("interval-")} == figures
    assert worked(april).content.result["n"] == 720


def test_a_result_that_changed_unseen_is_not_submitted(bench):
    post(bench, average := bench.average(), u_nr="5", submit="")
    average.refresh_from_db()
    assert average.state == "draft"
    post(bench, average, submit="")
    assert Average.objects.get().state == "submitted"


def test_a_submitted_record_cannot_be_changed(bench):
    average = bench.average("submit")
    with pytest.raises((ValidationError, PermissionDenied)):
        services.change(
            actor=bench.technician, record_id=average.pk, revision=average.revision, typed={}
        )
    assert Average.objects.get().entries == average.entries


def test_an_amendment_shows_what_differs_and_names_what_it_replaces(bench):
    original = bench.average(*ISSUED)
    amendment = services.amend(actor=bench.technician, record_id=original.pk, reason="New gas")
    post(bench, amendment, u_nr="2")
    amendment.refresh_from_db()
    post(bench, amendment, submit="")
    for step in ISSUED[1:]:
        bench.review(amendment, step)
    amendment.refresh_from_db()
    changes = [(c["before"]["en"], c["after"]["en"]) for c in amendment.snapshot.content["changes"]]
    assert {("4", "2"), ("38.0; u = 4.0", "38.0; u = 2.0")} <= set(changes)
    assert original.certificate.number in text_of(amendment)
    history = bench.client("manager").get(reverse("average_history", args=[amendment.pk]))
    assert "Non-random part: standard uncertainty" in history.content.decode()


def test_a_large_file_is_read_in_the_background_and_again_after_a_restart(bench, monkeypatch):
    waiting, average = [], bench.average()
    monkeypatch.setattr(computation, "AT_ONCE_BYTES", 100)
    queue = SimpleNamespace(submit=lambda _, record_id: waiting.append(record_id))
    monkeypatch.setattr(computation, "_background", queue)
    client, address = bench.client("technician"), reverse("average_progress", args=[average.pk])
    assert b"The file is being read" in client.get(average.get_absolute_url()).content
    assert (client.get(address).json(), waiting) == ({"progress": 0, "done": False}, [average.pk])
    Computation.objects.update(touched_at=timezone.now() - timedelta(minutes=4))
    client.get(address)
    assert waiting == [average.pk] * 2
    computation.compute_average(average.pk)
    assert client.get(address).json() == {"progress": 1, "done": True}
    assert worked(average).content.result["n"] == 692
