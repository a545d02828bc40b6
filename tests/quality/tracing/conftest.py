import pytest

from labcal.core.audit import files
from labcal.registers.methods.models import Method

ROOM = """
[standards.room]
label = { en = "Room thermometer", zh = "室温计" }
clause = "6.1"
quantity = "temperature"
"""


@pytest.fixture(autouse=True)
def _quickly(quick_pdf):
    pass


@pytest.fixture
def with_room(bench):
    """Gives the fluoride procedure a standard that serves no item. Returns its cell."""
    methods = Method.objects.filter(slug="fluoride-sampler")
    methods.update(source=files.store(files.load(methods.get().source_id) + ROOM.encode()))
    for instrument in bench.instruments.values():
        instrument.refresh_from_db()
        instrument.model.refresh_from_db()
    return {"role:room": "DEMO-E1"}
