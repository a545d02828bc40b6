import pytest

from labcal.procedures.format.rows import Row
from labcal.procedures.worksheet import keys


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("timing:", Row("timing")),
        ("timing:@left", Row("timing", left=True)),
        ("gas:CO/1", Row("gas", "CO/1")),
        ("gas:CO/1@left", Row("gas", "CO/1", left=True)),
        ("speed:#100", Row("speed", chosen=100)),
        ("speed:#2@left", Row("speed", chosen=2, left=True)),
    ],
)
def test_a_row_keeps_its_stored_spelling(text, row):
    assert (Row.parse(text), str(row)) == (row, text)


def test_the_stages_share_all_but_their_readings_and_figures():
    row = Row("speed", chosen=2, left=True)
    assert keys.reading(row, "indicated", 0) == "reading:speed:#2@left:indicated:0"
    assert keys.figure("U", row) == "U:speed:#2@left:"
    assert keys.detail(row, "point") == "point:speed:#2"
    assert keys.pieces(row, "radar") == "pieces:speed:#2:radar"
    assert keys.confirmed(row) == "confirmed:speed:#2"
    assert keys.resolution(row, None) == "resolution:speed:#2"
    assert keys.resolution(row, "NO") == "resolution::NO"
