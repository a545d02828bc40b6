import pytest

from labcal.compute.text import InputError
from labcal.compute.units import parse_unit
from labcal.procedures.evaluation.standard_file import parse_line

MPE = {"mpe": "0.1 °C"}
LOW = {"at": "0 °C", "correction": "0.1 °C"}
HIGH = {"at": "50 °C", "correction": "0.2 °C"}
U = {"U": "0.05 °C"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ([], "Write an object"),
        (MPE | {"valeu": "1 °C"}, "Did you mean “value”"),
        (MPE | {"value": "20"}, "value: “20” has no unit"),
        (MPE | {"value": ["20 °C"]}, "value: Write a string"),
        (MPE | {"value": "20 °C", "range": ["0 °C", "50 °C"]}, "Give one of"),
        ({"class": "0.1", "value": "20 °C"}, "Add the range"),
        ({"mpe": "1 %", "transmittance": "100.1 %"}, "transmittance: A transmittance lies"),
        ({"mpe": "1 %", "transmittance": "-1"}, "transmittance: A transmittance lies"),
        ({"mpe": "1 %", "transmittance": "5 K"}, "not a number in %"),
        (MPE | {"corrections": "0 0.1"}, "corrections: Write a list"),
        (MPE | {"corrections": []}, "two rows or more"),
        (MPE | {"corrections": [LOW]}, "two rows or more"),
        (MPE | {"corrections": [LOW, HIGH | {"at": "273.15 K"}]}, "a reading of its own"),
        (MPE | {"corrections": [LOW] * 101}, "100 values at most"),
        (MPE | {"corrections": [LOW, {"at": "9 °C"}]}, "[1]: The key “correction” is missing"),
        (MPE | {"corrections": [LOW, HIGH | {"correction": "1 Pa"}]}, "[1]: Pa does not convert"),
        (MPE | {"corrections": [LOW, {"at": "1 s", "correction": "1 s"}]}, "s does not convert"),
        (MPE | {"corrections": [LOW, HIGH], "correction": "1 K"}, "no other correction"),
        (MPE | {"corrections": [LOW, HIGH], "value": "1 K"}, "goes with a range"),
        (MPE | {"corrections": [LOW | U, HIGH]}, "in every row"),
        (MPE | {"corrections": [LOW | U, HIGH | U]}, "give k and no other"),
        ({"corrections": [LOW | U, HIGH | U]}, "give k and no other"),
        ({"k": 2, "corrections": [LOW | U, HIGH | {"U": "0 K"}]}, "[1]: U must be above zero"),
        (MPE | {"drift": "0.1"}, "drift: “0.1” has no unit"),
        (MPE | {"drift": "-0.1 K"}, "drift: “-0.1” must be above zero"),
        (MPE | {"drift_percent": "much"}, "drift_percent: “much” is not a number"),
    ],
)
def test_a_bad_line_is_refused_with_its_cause(line, message):
    with pytest.raises(InputError) as refusal:
        parse_line(line)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [("0.500 %", "1e-2", "0.500"), ("50.0 ppm", "1e-6", "50.0"), ("0.05 %", "1e-6", "500")],
)
def test_a_certified_value_keeps_its_zeros_under_another_spelling_of_its_unit(value, unit, text):
    line = parse_line({"value": value, "U_percent": 2, "k": 2})
    assert line.certified(parse_unit(unit)).text == text
