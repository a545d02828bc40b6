"""What to ask before a check is kept: whether a reading is a typing error."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from django.utils.translation import gettext as _

from labcal.compute.numbers import Number
from labcal.compute.outliers import outliers
from labcal.quality.checks.models import Check

# A standard that has drifted is seldom this many limits off.
_FAR = 10


def questions(check: Check) -> list[str]:
    """Never empty for a check that fails, since that stops the lab's work with the standard."""
    found = list(_about_readings(check))
    if check.passes:
        return found
    if not found and not check.acceptance.admits(check.deviation / _FAR):
        found.append(
            _("The deviation is over ten times the limit. Are the unit and the point right?")
        )
    failure = _(
        "This check fails: the deviation is %(deviation)s, and the limit is %(limit)s. "
        "Recording it suspends the standard."
    )
    return [*found, failure % check.in_units]


def _about_readings(check: Check) -> Iterator[str]:
    reference, apart = Fraction(check.reference), dict(outliers(check.numbers))

    def is_near(value: Fraction) -> bool:
        return check.acceptance.admits(value - reference)

    for index, number in enumerate(check.numbers):
        if is_near(number.value):
            continue
        words = {"place": index + 1, "typed": number.text}
        meant = next((text for text in _mistypings(number) if is_near(Fraction(text))), None)
        if meant and (index in apart or not check.passes):
            yield _("Reading %(place)s is %(typed)s. Did you mean %(meant)s?") % (
                words | {"meant": meant}
            )
        elif index in apart:
            yield _("Reading %(place)s is %(typed)s, far from the others.") % words


def _mistypings(number: Number) -> Iterator[str]:
    """With the other sign, with the point moved, or with two digits in the other order."""
    text, value = number.text, Decimal(number.text)
    yield text[1:] if text.startswith("-") else f"-{text}"
    for places in (1, -1, 2, -2, 3, -3, -4):
        yield f"{value.scaleb(places):f}"
    for at in range(len(text) - 1):
        if text[at : at + 2].isdigit():
            yield text[:at] + text[at + 1] + text[at] + text[at + 2 :]
