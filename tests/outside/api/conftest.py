import pytest

from tests.operations.server.serving import serving
from tests.outside.api.calling import Caller


@pytest.fixture
def api(bench):
    return Caller(bench.technician)


@pytest.fixture
def server(transactional_db):
    """A real server on this test's own database."""
    from tests.conftest import Bench

    bench = Bench()
    with serving() as served:
        bench.url = f"http://127.0.0.1:{served.bind_addr[1]}"
        yield bench
