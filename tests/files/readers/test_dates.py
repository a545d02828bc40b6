from datetime import date

import pytest

from labcal.compute.text import InputError
from labcal.files.readers.dates import parse_date


@pytest.mark.parametrize(
    "text", ["2026-03-05", "2026/3/5", "2026.3.5", "2026年3月5日", "２０２６－０３－０５ "]
)
def test_a_date(text):
    assert parse_date(text) == date(2026, 3, 5)


@pytest.mark.parametrize("text", ["03/05/2026", "2026-02-30", "0026-03-05", "today"])
def test_a_doubtful_date_is_refused(text):
    with pytest.raises(InputError, match="Write it as 2026-03-05"):
        parse_date(text)
