import pytest

from tests.quality.checks.making import planned
from tests.quality.tracing.conftest import with_room  # noqa: F401


@pytest.fixture(autouse=True)
def _quickly(quick_pdf):
    pass


@pytest.fixture
def plan(bench):
    """Of the flow standard: 50.00 ± 0.25 L/min, every 30 days."""
    return planned(bench)
