"""Which line of a standard's certificate a measurement takes, and that line's correction."""

import pytest
from pytest import approx

from labcal.procedures import InputError
from tests.procedures.small import run, small

ITEM = """
standard = "gauge"
chosen_points = { most = 4 }
point_unit = "kPa"
MORE
readings.indicated = { label = "I" }
readings.reference = { label = "R", SOURCE }
inputs.r = { label = "r", value = "mean(reference)", uncertainty = [{ kind = "standard" }] }
results.error = { label = "Error", formula = "mean(indicated) - r" }
"""


def procedure(source, more=""):
    return ITEM.replace("SOURCE", source).replace("MORE", more)


CERTIFIED_TEXT = procedure('taken_from = "certificate"')
CERTIFIED, READ = small(CERTIFIED_TEXT), small(procedure("most = 9"))
AT_POINT = small(procedure('taken_from = "point"'))
WITHIN_FIVE = small(procedure('taken_from = "certificate"', "nominal_within = 5"))


def piece(value, expanded="0.002", **more):
    return {"value": f"{value} kPa", "U": f"{expanded} kPa", "k": 2, **more}


def band(low, high, mpe, **more):
    return {"range": [f"{low} kPa", f"{high} kPa"], "mpe": f"{mpe} kPa", **more}


def measure(method, lines, point, record=(), **more):
    measurement = {"point": point, "indicated": [point], **more}
    return run(method, measurement, standard={"lines": lines}, **dict(record))


def figures(evaluation):
    assert not [notice.text.en for notice in evaluation.notices if notice.blocks]
    [result] = evaluation.as_json()["results"]
    return result["value"], result["u_c"]


def refusal(evaluation):
    assert evaluation.results[0].expanded_uncertainty is None
    return " ".join(fault.text.en for fault in evaluation.faults)


def levels(evaluation):
    return [(notice.level, notice.code) for notice in evaluation.notices]


BLOCKS = [piece("39.9998", "0.004", id="40"), piece("1.20019", "0.002", id="1.2")]
TWINS = [piece("2000.001"), piece("2000.008")]
BANDS = [band(1, 3, "0.03", id="low"), band(0, 3, "0.06", id="high")]
CHANNELS = [
    band(0, 100, "0.06", id="CH1", correction="0.1 kPa"),
    band(0, 100, "0.06", id="CH2", correction="-0.05 kPa"),
]


@pytest.mark.parametrize(("value", "error"), [("99.9999", 0.0001), ("100.1", -0.1), ("99.9", 0.1)])
def test_the_only_value_within_a_thousandth_of_the_point_is_taken(value, error):
    evaluation = measure(CERTIFIED, [piece(value), piece("101")], "100")
    assert figures(evaluation) == approx((error, 0.001))
    assert not evaluation.notices


@pytest.mark.parametrize("lines", [BLOCKS, BLOCKS[:1], [piece("41.25")]])
def test_a_value_that_is_only_near_the_point_is_not_taken(lines):
    said = refusal(measure(CERTIFIED, lines, "41.2"))
    assert "41.2 kPa" in said and "Name the line" in said


def test_a_stated_limit_takes_only_a_value_that_is_alone_within_it():
    assert figures(measure(WITHIN_FIVE, BLOCKS, "41.2"))[0] == approx(1.2002)
    assert "Several" in refusal(measure(WITHIN_FIVE, [piece(40), piece(42)], "41.2"))


def test_a_named_line_off_the_point_is_a_deviation_only_beyond_a_stated_limit():
    assert levels(measure(WITHIN_FIVE, BLOCKS, "45", pieces=["40"])) == [("deviation", "nominal")]
    assert levels(measure(CERTIFIED, BLOCKS, "45", pieces=["40"])) == [("warning", "nominal")]


def test_pieces_add_and_so_do_their_uncertainties_and_drifts():
    evaluation = measure(CERTIFIED, BLOCKS, "41.2", pieces=["40", "1.2"])
    assert figures(evaluation) == approx((0.00001, 0.002 + 0.001))
    assert "40 + 1.2" in evaluation.results[0].budget.lines[0].component.label.en
    drifting = [line | {"drift": "0.003 kPa"} for line in BLOCKS]
    u_c = figures(measure(CERTIFIED, drifting, "41.2", pieces=["40", "1.2"]))[1]
    assert u_c == approx((0.003**2 + 0.006**2 / 3) ** 0.5)


def test_a_percentage_is_of_each_piece_in_any_unit():
    lines = [
        {"id": "a", "value": "40 kPa", "U_percent": "0.1", "k": 2},
        {"id": "b", "value": "1200 Pa", "U_percent": "1", "k": 3},
    ]
    assert figures(measure(CERTIFIED, lines, "41.2", pieces=["a", "b"])) == approx((0, 0.024))


@pytest.mark.parametrize(
    ("shift", "error"),
    [
        ({"error": "0.01 kPa", "value": "1.20019 kPa"}, 0.01001),
        ({"error": "0.01 kPa"}, 0.02001),
        ({"error": "0.01 kPa", "range": ["41 kPa", "42 kPa"]}, 0.00001),
    ],
)
def test_a_shift_reaches_each_piece_that_it_covers(shift, error):
    record = {"shifts": [{"standard": "s", "quantity": "pressure", **shift}]}
    evaluation = measure(CERTIFIED, BLOCKS, "41.2", record, pieces=["40", "1.2"])
    assert figures(evaluation)[0] == approx(error)


def test_twins_with_no_id_are_named_by_their_values():
    assert "2000.001 kPa; 2000.008 kPa" in refusal(measure(CERTIFIED, TWINS, "2000"))
    for lines in (TWINS, TWINS[::-1]):
        assert figures(measure(CERTIFIED, lines, "2000", pieces=["2000.008 kPa"]))[0] == -0.008


def test_lines_with_no_id_and_one_range_are_numbered():
    lines = [{key: v for key, v in line.items() if key != "id"} for line in CHANNELS]
    assert "(0~100) kPa #1; (0~100) kPa #2" in refusal(measure(AT_POINT, lines, "37"))
    assert figures(measure(AT_POINT, lines, "37", pieces="(0~100) kPa #2"))[0] == 0.05


@pytest.mark.parametrize(("name", "mpe"), [("low", 0.03), ("high", 0.06)])
def test_of_two_bands_the_record_names_one(name, mpe):
    assert "low; high" in refusal(measure(AT_POINT, BANDS, "2"))
    assert figures(measure(AT_POINT, BANDS, "2", pieces=[name]))[1] == approx(mpe / 3**0.5)


def test_nothing_is_asked_where_one_line_covers_or_all_agree():
    assert figures(measure(AT_POINT, BANDS, "0.5"))[1] == approx(0.06 / 3**0.5)
    alike = [band(1, 3, "0.06"), band(0, 5, "0.06")]
    assert figures(measure(AT_POINT, alike, "2"))[1] == approx(0.06 / 3**0.5)


def test_a_named_line_that_misses_the_readings_is_a_deviation():
    evaluation = measure(AT_POINT, BANDS, "0.5", pieces=["low"])
    assert levels(evaluation) == [("deviation", "outside_range")]


@pytest.mark.parametrize("reading", ["37.10", "120"])
def test_a_channel_is_named_within_its_range_and_beyond_it(reading):
    assert "CH1; CH2" in refusal(measure(READ, CHANNELS, "37", reference=[reading]))
    named = measure(READ, CHANNELS, "37", reference=[reading], pieces=["CH2"])
    assert figures(named)[0] == approx(37 - float(reading) + 0.05)


def test_a_channel_may_have_several_ranges():
    lines = [band(0, 10, 1, id="A"), band(10, 99, 2, id="A"), band(0, 99, 3, id="B")]
    assert figures(measure(AT_POINT, lines, "50", pieces=["A"]))[1] == approx(2 / 3**0.5)


def test_where_the_ranges_of_a_channel_meet_the_less_accurate_holds():
    lines = [band(0, 10, 1, id="A"), band(10, 99, 2, id="A")]
    assert figures(measure(AT_POINT, lines, "10"))[1] == approx(2 / 3**0.5)


def test_of_channels_that_agree_none_is_claimed():
    evaluation = measure(AT_POINT, [band(0, 9, 1, id="CH1"), band(0, 9, 1, id="CH2")], "5")
    assert evaluation.results[0].budget.lines[0].component.label.en == "Gauge (MPE ±1 kPa)"


def test_readings_across_ranges_with_different_corrections_are_asked_about():
    lines = [band(0, 10, 1, correction="0.1 kPa"), band(10, 99, 2, correction="0.5 kPa")]
    assert "Name the line" in refusal(measure(READ, lines, "10", reference=["9.9", "10.1"]))


@pytest.mark.parametrize(
    ("method", "lines", "more", "cause"),
    [
        (CERTIFIED, BLOCKS, {"pieces": ["41"]}, "no line “41”"),
        (CERTIFIED, BLOCKS, {"pieces": ["40", "40"]}, "named twice"),
        (CERTIFIED, BLOCKS, {"pieces": ["40", "1.2"], "reference": ["41.3"]}, "up to 41.19999"),
        (AT_POINT, BANDS, {"pieces": ["low", "high"]}, "Only certified values add up"),
    ],
)
def test_names_that_cannot_be_right(method, lines, more, cause):
    assert cause in refusal(measure(method, lines, "41.2", **more))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([piece(1, id="a"), piece(2, id="ａ")], "Two lines have the id"),
        ([band(0, 5, 1, id="a"), band(4, 9, 1, id="a")], "Two lines have the id"),
        ([piece(1, id="a+b")], "joins pieces"),
        ([piece(n) for n in range(501)], "500 values at most"),
    ],
)
def test_lines_that_cannot_be_stored(lines, cause):
    with pytest.raises(InputError, match=cause):
        measure(CERTIFIED, lines, "1")


def test_a_set_of_500():
    lines = [piece(n, id=f"p{n}") for n in range(1, 501)]
    assert figures(measure(CERTIFIED, lines, "999", pieces=["p500", "p499"])) == approx((0, 0.002))


def test_a_series_may_be_called_pieces():
    method = small(CERTIFIED_TEXT.replace("indicated", "pieces"))
    measurement = {"point": "41.2", "pieces": ["41.3"], "pieces_by_role": {"gauge": ["40", "1.2"]}}
    assert figures(run(method, measurement, standard={"lines": BLOCKS}))[0] == approx(0.10001)


@pytest.mark.parametrize(
    "accuracy", [{"U": "0.1 kPa", "k": 2}, {"mpe": "0.1 kPa"}], ids=["U", "MPE"]
)
def test_a_single_correction_is_applied_and_shown_like_a_table(accuracy):
    single = measure(READ, [accuracy | {"correction": "1500 Pa"}], "50", reference=["50.10"])
    rows = [{"at": f"{at} kPa", "correction": "1.5 kPa"} for at in (0, 100)]
    table = measure(READ, [accuracy | {"corrections": rows}], "50", reference=["50.10"])
    assert figures(single)[0] == -1.6
    assert "with a correction of +1.500 kPa, is 51.600 kPa" in single.corrections[0].en
    assert (single.as_json(), single.workings) == (table.as_json(), table.workings)


def test_readings_that_were_corrected_by_hand_are_not_corrected_again():
    record = {"corrected_by_hand": ["gauge"]}
    evaluation = measure(READ, CHANNELS[:1], "50", record, reference=["50.10"])
    assert figures(evaluation)[0] == -0.1
    assert "not added again" in evaluation.corrections[0].en


def test_a_certified_value_takes_no_correction():
    evaluation = measure(CERTIFIED, [piece("100.01", correction="0.01 kPa")], "100")
    assert (figures(evaluation)[0], evaluation.corrections) == (-0.01, [])


def test_a_correction_of_another_quantity_is_refused():
    assert "kg" in refusal(measure(AT_POINT, [band(0, 9, 1, correction="1 kg")], "5"))


@pytest.mark.parametrize(
    ("line", "is_nothing"),
    [({"mpe_percent": 1}, True), ({"mpe_percent": 1, "mpe": "1 Pa"}, False)],
)
def test_a_relative_accuracy_is_nothing_at_any_zero(line, is_nothing):
    for evaluation in (
        measure(AT_POINT, [line], "0"),
        measure(READ, [line], "0", reference=["0.001"]),
        measure(CERTIFIED, [line | {"value": "0 kPa"}], "0"),
    ):
        assert (("warning", "zero_standard") in levels(evaluation)) == is_nothing
