import pytest


@pytest.fixture(autouse=True)
def rendered(monkeypatch):
    """The HTML of each document. The browser's test runs the real renderer."""
    pages = []
    monkeypatch.setattr("labcal.files.documents.calibration.render_pdf", pages.append)
    return pages
