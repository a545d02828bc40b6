"""A printed figure, with its unit and its U, as a D-SI quantity."""

from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from labcal.files.documents.dcc.dsi import spelling
from labcal.files.documents.dcc.elements import Element, Words, add, add_named, add_words

# D-SI requires k and the probability beside every U, and allows this for either.
NOT_STATED = "NaN"
_DIGITS = Context(prec=12)


class Uncertainty(NamedTuple):
    expanded: str
    coverage_factor: str
    coverage_probability: str


def add_quantity(
    parent: Element,
    label: Words,
    number: str,
    unit: str,
    *,
    tag: str = "quantity",
    kind: str = "",
    description: Words = "",
    uncertainty: Uncertainty | None = None,
    is_level: bool | None = None,
) -> Element:
    """`is_level` tells a temperature from a difference of two, where that is known."""
    quantity, spelled = add_named(parent, tag, label, kind), spelling(unit)
    if description:
        add_words(quantity, "description", description)
    holder = quantity
    if spelled.own and not (spelled.offset and is_level is None):
        holder = add(quantity, "si:hybrid")
        in_si = uncertainty and uncertainty._replace(
            expanded=_converted(uncertainty.expanded, spelled.factor)
        )
        value = _converted(number, spelled.factor, spelled.offset if is_level else Fraction(0))
        note = f"number on the scale {spelled.own[1:]}" if spelled.is_scale else ""
        if spelled.offset and not is_level:
            note = "temperature difference"
        _add_real(holder, value, spelled.dsi, in_si, note)
    _add_real(holder, number, spelled.own or spelled.dsi, uncertainty)
    return quantity


def add_answer(parent: Element, label: Words, answer: Words, kind: str = "") -> Element:
    quantity = add_named(parent, "quantity", label, kind)
    add_words(quantity, "noQuantity", answer)
    return quantity


def _converted(number: str, factor: Fraction, offset: Fraction = Fraction(0)) -> str:
    if factor == 1 and not offset:
        return number
    value = Fraction(number) * factor + offset
    return f"{_DIGITS.divide(Decimal(value.numerator), value.denominator).normalize():f}"


def _add_real(
    parent: Element, number: str, unit: str, uncertainty: Uncertainty | None, label: str = ""
) -> None:
    real = add(parent, "si:real")
    if label:
        add(real, "si:label", label)
    add(real, "si:value", number)
    add(real, "si:unit", unit)
    if uncertainty:
        expanded = add(add(real, "si:measurementUncertaintyUnivariate"), "si:expandedMU")
        add(expanded, "si:valueExpandedMU", uncertainty.expanded)
        add(expanded, "si:coverageFactor", uncertainty.coverage_factor)
        add(expanded, "si:coverageProbability", uncertainty.coverage_probability)
