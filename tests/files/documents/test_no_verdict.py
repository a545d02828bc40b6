"""A limit on a certificate has a verdict, or the note that none is stated."""

import pytest

from labcal.files.documents.calibration import certificate_pdf
from tests.files.documents.dcc_reading import ISSUE, read, snapshot_of
from tests.files.documents.test_dcc import stated
from tests.files.documents.test_released_snapshot import PROCEDURE, SNAPSHOT, as_read
from tests.procedures.small import difference
from tests.support import pdf_pages, squeezed

NONE = "No statement of conformity is made."
OWN_NOTE = '\n[results_page]\ntitle = "Results"\nnote = "Keep it dry."\n'
SPREAD = """
results.spread.label = "Spread"
results.spread.formula = "stdev(indicated)"
results.spread.uncertainty = false
results.spread.limit = { kind = "at_most", value = 5 }
"""


def content(procedure, **record):
    measurement = {
        "item": "one",
        "standard": "s",
        "indicated": ["101", "102", "103"],
        "reference": ["100"],
    }
    record |= {"standards": {"s": {"mpe": "0.001 kPa"}}, "measurements": [measurement]}
    return snapshot_of(procedure, record)


def says(procedure, snapshot, sentence):
    """How often the PDF and the DCC do."""
    page = squeezed(pdf_pages(certificate_pdf(procedure, as_read(snapshot), ISSUE, None)))
    remarks = " ".join(stated(read(procedure, snapshot), "labcal_remark"))
    return page.count(squeezed(sentence)), remarks.count(sentence)


@pytest.mark.parametrize("more", ["", OWN_NOTE], ids=["no note", "a note on something else"])
def test_the_note_does_not_depend_on_the_procedures_author(more):
    procedure = difference(more=more)
    assert says(procedure, content(procedure), NONE) == (1, 1)


def test_a_procedure_that_says_so_itself_is_not_repeated():
    assert says(PROCEDURE, SNAPSHOT, NONE) == (1, 1)


def test_among_verdicts_a_limit_without_one_is_named():
    procedure = difference(more=SPREAD)
    snapshot = content(procedure, conformity={"rule": "simple"})
    assert says(procedure, snapshot, "for reference") == (0, 0)
    snapshot["results"][1]["conformity"] = None
    assert says(procedure, snapshot, "whose limits are for reference only: Spread.") == (1, 1)
    snapshot["results"][0]["conformity"] = None
    assert says(procedure, snapshot, "No verdict is stated on the measured results.") == (1, 1)
