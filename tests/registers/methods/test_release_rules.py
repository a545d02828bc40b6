"""A procedure is not released with a unit off the list, or without its standard's uncertainty."""

import pytest
from django.core.exceptions import ValidationError

from labcal.procedures.format.loader import builtin_procedure, builtin_sources, parse_procedure
from labcal.procedures.format.source_checks import uncounted_standards
from labcal.registers.methods import drafts
from tests.procedures.small import HEAD
from tests.registers.methods.drafting import changed, released, started, step

# A type B term stands where the standard's own certificate did, so the examples still agree.
BY_HAND = '{ kind = "rectangular", label = "By hand", half_width = "1.25[kPa]" }'
WITHOUT = changed('{ kind = "standard" }', BY_HAND)


def with_reasons(reason):
    text = WITHOUT
    for formula in ('"p_up - p_s"', '"p_down - p_s"'):
        text = changed(formula, f'{formula}\nwithout_standard = "{reason}"', text=text)
    return text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            WITHOUT,
            "rising_error: .* U leaves out the uncertainty of “Pressure standard”",
        ),
        (with_reasons(" "), "falling_error: .* U leaves out"),
        (changed('"100[Pa]"', '"1000[Ba]"'), r"line \d+, .*half_width: “Ba” is not a known unit"),
    ],
    ids=["no reason", "blank reason", "unit"],
)
def test_it_cannot_be_proposed(bench, text, cause):
    with pytest.raises(ValidationError, match=cause):
        step(drafts.propose, bench.manager, started(bench, text))


def test_a_written_reason_lets_it_be_released(bench):
    version = released(bench, with_reasons("The class of the standard is counted by hand."))
    assert "counted by hand" in version.text


def test_an_auxiliary_standard_counts_where_the_result_rests_on_its_readings():
    procedure = parse_procedure(
        HEAD.format(head="coverage_factor = 2")
        + """
        auxiliary.gauge.readings = "ambient"
        readings.shown = { label = "Shown", count = 3 }
        readings.ambient = { label = "Ambient" }
        inputs.p = { label = "p", value = "mean(shown)", uncertainty = [
            { kind = "repeatability", readings = "shown" }] }
        results.alone = { label = "Alone", formula = "p" }
        results.sum = { label = "Sum", formula = "p + mean(ambient)" }
        """
    )
    assert [path[-1] for _, path in uncounted_standards(procedure)] == ["sum"]


@pytest.mark.parametrize("name", builtin_sources())
def test_the_built_in_procedures_count_their_standards(name):
    assert uncounted_standards(builtin_procedure(name)) == []
