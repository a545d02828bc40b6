"""Means of few values, and stretches that are left out."""

from datetime import datetime

import pytest
from django.core.exceptions import ValidationError

from labcal.records.review.gate import blockers
from tests.conftest import ISSUED
from tests.records.averages.reports import (
    begin,
    change,
    export,
    frozen_unchecked,
    take,
    text_of,
    worked,
)
from tests.records.averages.test_command import hourly
from tests.support import squeezed

APRIL = {"from": "2025-04-01", "to": "2025-05-01", "shown_unit": "µg/m³"}
STRETCH = {
    "exclusion-0-from": "2025-04-01 10:15",
    "exclusion-0-to": "2025-04-01 10:50",
    "exclusion-0-reason": "Span gas.",
}


def first_hours(count, month=4):
    return "export.csv", hourly(
        [10 + n % 7 for n in range(count)], datetime(2025, month, 1)
    ).encode()


def test_one_day_gives_a_monthly_mean_only_with_a_reason_which_is_printed(bench):
    average, reason = begin(bench, first_hours(24), APRIL), "The <i>station</i> was moved."
    with pytest.raises(ValidationError, match=r"Fewer than 75 % .* 24 of 720 in 2025-04-01"):
        take(bench, average, "submit")
    page = bench.client("technician").get(average.get_absolute_url()).text
    assert 'name="coverage_reason"' in page
    text = text_of(take(bench, change(bench, average, {"coverage_reason": reason}), *ISSUED))
    assert "fewerthan75%" in text
    assert squeezed(reason) in text
    assert "coverage_reason" not in begin(bench, export(5)).entries


@pytest.mark.parametrize(("hours", "faults"), [(539, ["coverage_reason"]), (540, [])])
def test_three_quarters_are_enough(bench, hours, faults):
    assert list(worked(begin(bench, first_hours(hours), APRIL)).faults) == faults


def test_a_poor_month_needs_a_reason_only_if_its_mean_is_reported(bench):
    whole = APRIL | {"from": "2025-01-01"}
    average = begin(bench, first_hours(24 * 91, month=1), whole | {"coverage_reason": "Unneeded."})
    assert (worked(average).faults, worked(average).content.coverage_reason) == ({}, "")
    change(bench, average, {"by_month": "yes", "coverage_reason": ""})
    assert "24 of 720 in 2025-04-01 – 2025-05-01" in worked(average).faults["coverage_reason"].en


def test_a_record_that_is_in_review_with_few_values_and_no_reason_is_stopped(bench):
    average = begin(bench, first_hours(24), APRIL)
    frozen_unchecked(average, worked(average).content)
    (found,) = blockers(average, average.snapshot.data)
    assert "24 of 720" in found.en


def test_the_page_shows_the_hour_that_part_of_an_hour_leaves_out(bench):
    average = begin(bench, export(4), STRETCH)
    assert worked(average).content.result["n"] == 719
    page = bench.client("technician").get(average.get_absolute_url()).text
    assert "Left out: 2025-04-01 10:00 – 2025-04-01 11:00" in page


@pytest.mark.parametrize(("start", "count"), [("10:15", 1), ("10:00", 0)])
def test_a_record_that_is_in_review_with_a_touched_value_counted_is_stopped(bench, start, count):
    average = begin(bench, export(4), STRETCH | {"exclusion-0-from": f"2025-04-01 {start}"})
    content = worked(average).content
    assert not list(blockers(average, content))
    del content.result["exclusions"][0]["intervals"]
    assert len(list(blockers(average, content))) == count
