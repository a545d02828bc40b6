"""The code in an instrument's label, and the way back from a scan to the instrument.

A code is 25 digits. A scanner types like a keyboard, and a Chinese input method takes letters for
pinyin and changes punctuation, but lets digits through.

After the prefix come a check of ten digits and the instrument's id, masked by that check. Both are
keyed by entries of the trail, which never change and which a backup carries. So a code needs no
row of its own, outlives a restore and a change of the secret key, and means nothing elsewhere.
"""

import hmac
import re
from collections.abc import Iterable

from labcal.compute.numbers import as_meant
from labcal.core.audit.models import TrailEntry
from labcal.core.audit.trail import kind_of
from labcal.registers.instruments.models import Instrument

_PREFIX = "17025"
_SPAN = 10**10
# Anything may stand before it: what a scanner is set to begin with, or an earlier search.
_CODE = re.compile(rf"{_PREFIX}([0-9]{{10}})([0-9]{{10}})$")


def _lab_key() -> bytes:
    first = TrailEntry.objects.order_by("sequence").values_list("hash", flat=True).first()
    return (first or "").encode()


def _digits(key: bytes, message: str) -> int:
    return int.from_bytes(hmac.digest(key, message.encode(), "sha256")) % _SPAN


def codes_of(instrument_ids: Iterable[int]) -> dict[int, str]:
    """In two queries."""
    key = _lab_key()
    subjects = {f"{kind_of(Instrument)}:{pk}": pk for pk in instrument_ids}
    # After a restore, the id of an instrument that was lost with it is given out again.
    made = TrailEntry.objects.filter(subject__in=subjects, action="instrument.created")
    origins = dict(made.values_list("subject", "hash"))
    codes = {}
    for subject, pk in subjects.items():
        check = _digits(key, f"{subject} {origins.get(subject, '')}")
        codes[pk] = f"{_PREFIX}{check:010}{(pk + _digits(key, str(check))) % _SPAN:010}"
    return codes


def code_of(instrument: Instrument) -> str:
    return codes_of([instrument.pk])[instrument.pk]


def _parts(text: str) -> re.Match[str] | None:
    return _CODE.search("".join(as_meant(text[-100:]).split()))


def is_code(text: str) -> bool:
    """Whether it has the form of a label's code, of this lab or another. It asks no database."""
    return _parts(text) is not None


def scanned_instrument(text: str) -> Instrument | None:
    """The instrument whose label this is, whoever owns it: the caller decides who may know."""
    if not (parts := _parts(text)):
        return None
    check, masked = parts.groups()
    pk = (int(masked) - _digits(_lab_key(), str(int(check)))) % _SPAN
    if not hmac.compare_digest(codes_of([pk])[pk], f"{_PREFIX}{check}{masked}"):
        return None
    return Instrument.objects.select_related("model", "customer").filter(pk=pk).first()
