"""Uncertainties that were entered for values in another unit."""

import json
import math

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from labcal.records.review.gate import blockers
from tests.conftest import ISSUED
from tests.records.averages.reports import (
    amend,
    begin,
    change,
    export,
    frozen_unchecked,
    take,
    worked,
)

IN_MG = {"unit": "mg/m³", "values": (0.01, 0.03)}
# u_r = 3 and u_nr = 2 µg/m³ over February's 672 hours, with k = 2.
U_IN_MG = 2 * math.sqrt(9 / 672 + 4) / 1000


@pytest.mark.parametrize("steps", [(), ("submit",)], ids=["from a draft", "from a report"])
def test_carried_uncertainties_give_no_result_until_their_unit_is_stated(bench, steps):
    worked(take(bench, begin(bench, export(1)), *steps))
    february = begin(bench, export(2, **IN_MG))
    assert worked(february).content is None
    with pytest.raises(ValidationError, match="entered for values in µg/m³, and these values are"):
        take(bench, february, "submit")
    page = bench.client("technician").get(february.get_absolute_url()).text
    assert 'data-for="model_unit">µg/m³<' in page
    assert 'data-for="model_unit">mg/m³<' in page
    take(bench, change(bench, february, {"model_unit": "µg/m³"}), "submit")
    result = february.snapshot.content["result"]
    assert (result["U"], result["unit"]) == (pytest.approx(U_IN_MG), "mg/m³")
    assert list(worked(begin(bench, export(3, **IN_MG))).faults) == ["model_unit"]


def test_uncertainties_typed_anew_are_not_converted_and_not_asked_about_again(bench):
    take(bench, begin(bench, export(1)), "submit")
    typed = {"u_r": "0.003", "u_nr": "0.002", "model_unit": "mg/m³"}
    february = take(bench, begin(bench, export(2, **IN_MG), typed), "submit")
    assert february.snapshot.content["result"]["U"] == pytest.approx(U_IN_MG)
    assert worked(begin(bench, export(3, **IN_MG))).faults == {}


def test_clearing_the_printed_unit_does_not_settle_it(bench):
    take(bench, begin(bench, export(1, unit=""), {"shown_unit": "µg/m³"}), "submit")
    february = begin(bench, export(2, **IN_MG), {"shown_unit": ""})
    assert list(worked(february).faults) == ["model_unit"]


def test_files_that_name_no_unit_are_converted_to_the_printed_one(bench):
    take(bench, begin(bench, export(1, unit=""), {"shown_unit": "µg/m³"}), "submit")
    february = begin(bench, export(2, unit=""), {"shown_unit": "mg/m³"})
    assert list(worked(february).faults) == ["model_unit"]
    result = worked(change(bench, february, {"model_unit": "ug/m3"})).content.result
    assert result["U"] == pytest.approx(U_IN_MG)


def test_replacing_the_file_of_a_draft_or_an_amendment_asks_too(bench):
    worked(draft := begin(bench, export(2)))
    assert list(worked(change(bench, draft, source=export(2, **IN_MG))).faults) == ["model_unit"]
    amendment = amend(bench, take(bench, change(bench, draft, source=export(2)), *ISSUED))
    change(bench, amendment, source=export(2, **IN_MG))
    assert list(worked(amendment).faults) == ["model_unit"]


def test_a_mass_is_never_converted_to_a_fraction(bench):
    take(bench, begin(bench, export(1)), "submit")
    february = begin(bench, export(2, unit="ppb"), {"model_unit": "µg/m³"})
    with pytest.raises(ValidationError, match="cannot be converted to the values' ppb"):
        take(bench, february, "submit")


def test_a_record_that_is_in_review_with_unconverted_uncertainties_is_stopped(bench):
    take(bench, begin(bench, export(1)), "submit")
    february = begin(bench, export(2, **IN_MG), {"model_unit": "mg/m³"})
    content = worked(february).content
    del content.entries["model_unit"]
    (found,) = blockers(frozen_unchecked(february, content), february.snapshot.data)
    assert "entered for values in µg/m³" in found.en


def test_the_downloaded_model_names_its_unit(bench):
    address = reverse("average_file", args=[begin(bench, export(1)).pk, "model"])
    assert json.loads(bench.client("reviewer").get(address).getvalue())["unit"] == "µg/m³"
