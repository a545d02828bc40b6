"""The statement of conformity, as it is printed."""

import pytest

from labcal.files.documents.calibration import certificate_pdf, record_pdf
from labcal.files.documents.cover import Issue
from labcal.procedures import parse_procedure
from labcal.procedures.evaluation.evaluator import checks_json
from labcal.procedures.format.loader import sample_sources
from tests.files.documents.test_released_snapshot import PROCEDURE, SNAPSHOT, as_read
from tests.support import pdf_pages, squeezed

GAUGE = parse_procedure(sample_sources()["pressure-gauge"])


@pytest.mark.parametrize(
    ("answer", "row"),
    [("damaged", "Appearance Damaged or illegible Fail"), ("sound", "Sound and legible Pass")],
)
def test_a_judged_check_is_in_the_statement(answer, row):
    unjudged = {"label": "Label", "text": "Faded", "conforms": None}
    snapshot = SNAPSHOT | {
        "language": "en",
        "checks": [*checks_json(GAUGE, {"appearance": answer}), unjudged],
        "record": SNAPSHOT["record"] | {"conformity": {"rule": "simple"}},
        "results": [result | {"conformity": None} for result in SNAPSHOT["results"]],
    }
    for pdf in (
        certificate_pdf(PROCEDURE, as_read(snapshot), Issue(), None),
        record_pdf(PROCEDURE, as_read(snapshot), language="en"),
    ):
        statement = squeezed(pdf_pages(pdf)).split("Statementofconformity")[1]
        assert squeezed(row) in statement
        assert "Faded" not in statement
