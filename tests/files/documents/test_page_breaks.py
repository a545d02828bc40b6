"""Rows that share a verdict stay on one page."""

import pytest

from labcal.files.documents.renderer import render_pdf
from tests.support import pdf_pages

PAIR = (
    "<tbody><tr><td>absolute{0}</td><td rowspan='2'>Pass</td></tr>"
    "<tr><td>relative{0}</td></tr></tbody>"
)


@pytest.mark.parametrize("taken", range(218, 244, 3))
def test_a_pair_stays_with_its_verdict_and_the_first_with_the_heading(taken):
    html = (
        f"<div style='height: {taken}mm'>Results</div><h2>Statement</h2>"
        "<table class='grid long verdicts'><thead><tr><th>Item</th><th>Verdict</th></tr></thead>"
        f"{''.join(map(PAIR.format, range(3)))}</table>"
    )
    for page in pdf_pages(render_pdf(html)):
        assert ("Statement" in page) == ("absolute0" in page)
        assert all((f"absolute{n}" in page) == (f"relative{n}" in page) for n in range(3))
