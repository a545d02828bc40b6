"""The mapping page of a time average, and what reaches the next file or station."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from labcal.core.audit import trail
from labcal.core.mappings.models import RememberedMapping
from labcal.files.readers.mapping import TableMapping
from labcal.files.readers.series import load_series
from labcal.records.averages import fields, history
from labcal.records.averages.models import Average, Station
from tests.core.mappings.support import answer, route, station_file
from tests.records.averages.reports import ENTRIES, change, export, take, worked


@pytest.fixture
def other(bench):
    station = Station(customer=bench.station.customer, name="Another", measurand="SO₂")
    trail.save(actor=bench.technician, instance=station)
    return station


def upload(bench, content, station=None):
    sent = {"station": (station or bench.station).pk, "file": SimpleUploadedFile("a.csv", content)}
    return bench.client("technician").post(reverse("average_new"), sent, follow=True)


def result(bench):
    found = worked(change(bench, Average.objects.first(), ENTRIES)).content.result
    return found["n"], found["mean"]


def test_a_clean_file_goes_straight_to_its_record(bench):
    assert route(upload(bench, export(1)[1])) == "average_detail"


def test_a_mark_is_asked_about_once_for_its_layout(bench, other):
    page = upload(bench, station_file(1))
    assert route(page) == "average_mapping" and 'value="keep=Tila=hyl"' in page.text
    assert route(answer(page, answer="missing=Tila=hyl")) == "average_detail"
    assert result(bench) == (44, 20)
    page = upload(bench, station_file(2), other)
    assert route(page) == "average_detail" and "remembered for these headings" in page.text
    assert result(bench) == (44, 20)

    address = reverse("average_mapping", args=[Average.objects.first().pk])
    assert "Rows left out where: Tila=hyl" in page.client.get(address).text
    saved = TableMapping.loads(page.client.get(address + "?download").content)
    assert load_series(station_file(3), saved).facts["marks"] == ["Tila=hyl"]
    page = answer(page.client.get(address), forget="")
    assert page.context["form"].questions and not RememberedMapping.objects.exists()
    assert not list(history.average_faults())


def test_one_stations_column_and_its_marks_do_not_reach_another(bench, other):
    page = answer(upload(bench, station_file(1, "SO2 (µg/m³)")), ("", "value", "", "ignore"))
    answer(page, answer="missing=Tila=hyl", stamps="start")
    entries = Average.objects.first().entries
    assert (entries["column"], entries["role:SO2 (µg/m³)"]) == ("NO2 (µg/m³)", "ignore")
    assert route(upload(bench, station_file(2, "SO2 (µg/m³)"))) == "average_detail"
    assert result(bench) == (44, 20)

    page = upload(bench, station_file(2, "SO2 (µg/m³)"), other)
    given = page.context["form"].given
    assert (given.columns, given.options) == ({}, {"stamps": "start"})
    assert [question["option"] for question in page.context["form"].questions] == ["column"]


def test_a_stations_column_that_has_gone_is_asked_for(bench):
    answer(upload(bench, station_file(1, "SO2 (µg/m³)")), ("", "", "ignore", "value"))
    page = upload(bench, station_file(2))
    assert "No one column is called “SO2" in page.text
    answer(page, ("", "value"))
    assert result(bench) == (48, pytest.approx((44 * 20 + 4 * 40) / 48))


def test_one_stations_rows_do_not_reach_another(bench, other):
    rows = "".join(f"2026-01-01 {h:02}:00,{s},{h + 1}\n" for h in range(9) for s in "AB")
    content = f"time,station,NO2\n{rows}".encode()
    assert route(answer(upload(bench, content), answer="where=station=A")) == "average_detail"
    assert upload(bench, content, other).context["form"].questions[0]["option"] == "where"


def test_answers_about_one_files_values_are_not_carried():
    entries = {"keep": "9998; flag=1; -500", "duplicates": "mean", "table": "2", "where": "a=b"}
    assert fields.for_another_file(entries) == {"keep": "flag=1", "where": "a=b"}


def test_saving_the_record_keeps_the_mapping(bench):
    page = answer(upload(bench, station_file(1)), answer="missing=Tila=hyl")
    average = Average.objects.first()
    page.client.post(
        reverse("average_save", args=[average.pk]), {"revision": average.revision, "case": "a"}
    )
    assert Average.objects.first().entries == {"missing": "Tila=hyl", "case": "a"}


def test_a_submitted_record_has_no_mapping_page(bench):
    average = bench.average()
    page = bench.client("technician").get(reverse("average_mapping", args=[average.pk]))
    submitted = take(bench, average, "submit")
    assert "Nothing was saved" in answer(page, stamps="end").text
    assert Average.objects.get().entries == submitted.entries
