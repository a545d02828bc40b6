"""What may and may not move between a certificate and its amendment."""

from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError

from labcal.core.accounts.models import Lab
from labcal.records.calibrations.models import Study
from labcal.registers.instruments.models import Customer, Instrument
from tests.conftest import ISSUED
from tests.records.calibrations.test_submitting import NO_STUDY

pytestmark = pytest.mark.usefixtures("quick_pdf")


def amended(bench, original):
    return bench.take(bench.take(original, "amend", "A reason."), "submit").snapshot.content


def changes(content):
    return {
        each["label"]["en"]: (each["before"]["en"], each["after"]["en"])
        for each in content["changes"]
    }


def store_study(days_ago):
    study = Study.objects.filter(calibration=None).last()
    study.pk, study.readings = None, "20 21 22"
    study.made_on = Lab.current().today() - timedelta(days_ago)
    study.save()


def test_a_study_made_after_the_calibration_leaves_its_u_alone(bench):
    original = bench.record(*ISSUED, instrument="DEMO-A004", day=-30, entries=NO_STUDY)
    store_study(days_ago=0)
    assert changes(amended(bench, original)) == {}


def test_whatever_moves_with_no_cell_touched_is_shown_to_the_reviewer(bench):
    original = bench.record(*ISSUED, instrument="DEMO-A004", day=-30, entries=NO_STUDY)
    store_study(days_ago=40)
    Customer.objects.update(address_en="Elsewhere")
    found = changes(amended(bench, original))
    assert found.pop("Ambient temperature, study stored for the model")[1].endswith("20 21 22")
    assert found == {
        "Customer's address": ("20 Sample Avenue, Demo City", "Elsewhere"),
        # 2 × √(1² + 0.5²/3) = 2.08
        "Ambient temperature error": ("0.2 °C, U = 0.6 °C", "0.2 °C, U = 2.1 °C"),
    }


def test_the_place_and_the_old_owners_asset_number_stay(bench):
    Instrument.objects.update(asset_number="A-1")
    original, buyer = bench.record(*ISSUED), bench.users["customer2"].customer
    Instrument.objects.update(customer=buyer, asset_number="B-77")
    Lab.objects.update(address_en="New premises")
    amendment = bench.take(original, "amend", "A reason.")
    for customer in (buyer, original.customer):  # a wrong choice can be undone
        bench.type(amendment, {"head:customer": str(customer.pk)})
    snapshot = bench.take(amendment, "submit").snapshot
    assert snapshot.content["site"]["en"] == "1 Example Road, Demo City"
    assert snapshot.content["instrument"]["asset_number"] == "A-1"
    assert "B-77" not in snapshot.text


def test_a_study_retired_during_review_stops_the_approval(bench):
    record = bench.record("submit", "check", instrument="DEMO-A004", entries=NO_STUDY)
    Study.objects.filter(calibration=None).update(is_retired=True)
    with pytest.raises(ValidationError, match="changed or retired"):
        bench.take(record, "approve")


def test_the_reviewer_is_told_of_a_register_that_moved_on(bench):
    record = bench.record("submit")
    Instrument.objects.filter(serial="DEMO-A001").update(
        serial="MENDED", customer=bench.users["customer2"].customer
    )
    page = bench.client("reviewer").get(record.get_absolute_url()).text
    assert "The register now has “MENDED”. The certificate will print “DEMO-A001”." in page
    assert "now belongs to another customer" in page


def test_a_changed_date_needs_a_reason(bench):
    record = bench.record("submit", "return", day=-1)
    bench.type(record, {"head:calibrated_on": Lab.current().today().isoformat()})
    assert [notice.cell for notice in bench.notices(record, "missing")] == ["reason:conditions"]


def issue(bench, record):
    for step in ISSUED:
        record = bench.take(record, step)
    return record


def test_an_amendment_of_an_amendment_replaces_that_one(bench):
    first = bench.record(*ISSUED)
    second = issue(bench, bench.take(first, "amend", "One.", {"head:remarks": "A"}))
    with pytest.raises(ValidationError, match="Superseded"):
        bench.take(first, "amend", "Again.")
    content = issue(
        bench, bench.take(second, "amend", "Two.", {"head:remarks": "B"})
    ).snapshot.content
    assert content["replaces"] == {"number": second.certificate.number, "reason": "Two."}
    assert changes(content) == {"Remarks": ("A", "B")}


def test_an_amendment_can_name_the_right_customer(bench):
    original, right = bench.record(*ISSUED), bench.users["customer2"].customer
    amendment = bench.take(original, "amend", "Wrong customer.", {"head:customer": str(right.pk)})
    page = bench.client("reviewer").get(bench.take(amendment, "submit").get_absolute_url()).text
    assert f"Station A can still see {original.certificate}" in page
    assert "<del>Demo Monitoring Station A</del></td><td>Demo Testing Company B" in page
    assert bench.take(bench.take(amendment, "check"), "approve").certificate.customer == right


def test_an_original_withdrawn_meanwhile_is_pointed_out_and_stays_withdrawn(bench):
    original = bench.record(*ISSUED)
    amendment = bench.take(bench.take(original, "amend", "A slip."), "submit")
    bench.take(original, "withdraw", "Another instrument was on the bench.")
    page = bench.client("reviewer").get(amendment.get_absolute_url()).text
    assert "has been withdrawn since this amendment was begun" in page
    assert "Another instrument was on the bench." in page
    assert "No entry, result or register fact differs" in page
    for step in ISSUED[1:]:
        bench.take(amendment, step)
    original.refresh_from_db()
    assert (original.state, amendment.state) == ("withdrawn", "issued")


def test_a_result_that_enters_the_cmc_table_is_shown_to_the_reviewer(bench):
    original = bench.record(*ISSUED)
    bench.capability("time", "0", "3600", "s", absolute="0.001 s")
    assert list(changes(amended(bench, original)).values()) == [("", "within the CMC table")]
