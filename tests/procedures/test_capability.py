"""The lab's CMC as a floor on U."""

import math

import pytest
from pytest import approx

from tests.procedures.small import difference, results, run
from tests.procedures.test_remote_sensing import gas
from tests.procedures.test_remote_sensing import run as roadside

# U = 0.1 kPa, from the standard alone.
MEASURED = {"indicated": ["51.9"] * 3, "reference": "50"}
GAUGE = {"U": "0.1 kPa", "k": 2}


def row(low="0", high="100", quantity="pressure", unit="kPa", **stated):
    return {"quantity": quantity, "range": [f"{low} {unit}", f"{high} {unit}"], **stated}


@pytest.mark.parametrize(
    ("table", "reported", "acted", "within"),
    [
        ([row(U="250 Pa")], "0.25", True, True),
        ([row(U="0.1 kPa", U_percent="0.5")], "0.35", True, True),
        ([row(U="0.1 kPa")], "0.10", False, True),
        ([row(high="49.9", U="1 kPa")], "0.10", False, False),
        ([row(high="50", U="0.2 kPa"), row(low="50", U="0.4 kPa")], "0.40", True, True),
    ],
)
def test_the_floor(table, reported, acted, within):
    evaluation = run(difference(), MEASURED, standard=GAUGE, cmc=table)
    (result,) = evaluation.as_json()["results"]
    assert (result["reported"]["U"], result["within_cmc"]) == (reported, within)
    assert (result["u_c"], result["U_before_cmc"]) == (approx(0.05), approx(0.1) if acted else None)
    assert ("cmc" in {notice.code for notice in evaluation.notices}) == acted


def test_a_verdict_uses_the_reported_floor():
    rule = {"rule": "guard_band"}
    found = [
        results(difference(), MEASURED, standard=GAUGE, conformity=rule, cmc=table)[0]
        for table in ([], [row(U="0.2 kPa")])
    ]
    assert [(r["conformity"]["verdict"], r["tur"]) for r in found] == [("pass", 20), ("fail", 10)]
    assert [r["conformity"]["probability"] for r in found] == approx([0.97725, 0.84134], abs=1e-5)


def test_one_row_serves_the_absolute_and_the_relative_error():
    table = [row("0", "5", "co", "1e-2", U_percent="3")]
    found = roadside(gas("CO/2", "2.10", "2.0"), gas("NO/2", "1000", "1000"), cmc=table).results
    assert [r.reported_uncertainty for r in found] == ["0.060", "3.0", "21", "2.1"]
    assert [r.within_cmc for r in found] == [True, True, False, False]


def test_an_error_in_per_cent_of_the_span_takes_the_floor_through_its_formula():
    share = 'results.share = { label = "S", formula = "(p - r) / span", unit = "%" }'
    _, result = results(
        difference(more=share),
        MEASURED,
        standard=GAUGE,
        instrument_range=["0 kPa", "200 kPa"],
        cmc=[row(U="0.5 kPa")],
    )
    assert result["U"] == approx(0.25)


def test_rounding_to_nearest_does_not_go_below_the_floor():
    opacity = {"item": "opacity_error", "point": "50", "indicated": ["50.0"] * 3, "reference": "50"}
    table = [row(quantity="opacity", unit="%", U="0.504 %")]
    (result,) = roadside(opacity, standard={"U": "0.1 %", "k": 2}, cmc=table).results
    assert result.reported_uncertainty == "0.51"


@pytest.mark.parametrize(
    ("formula", "unit", "floor"),
    [
        ("(0.9 * p - r) / r * 1[kPa] / 1[kPa]", "%", 1),
        ("(p + r) / 2", "kPa", 0.5),
        ("100 * p / r", "1", 1.038),
        ("20[dB] * log10(p / r)", "dB", 0.2 / math.log(10)),
    ],
)
def test_the_floor_of_other_formulas(formula, unit, floor):
    other = f'results.other = {{ label = "O", formula = "{formula}", unit = "{unit}" }}'
    found = results(difference(more=other), MEASURED, standard=GAUGE, cmc=[row(U_percent="1")])
    assert found[1]["U"] == approx(floor)
