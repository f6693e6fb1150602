import pytest

from tests.desk import plant
from tests.support.processes import running


@pytest.fixture(scope="package")
def daemon(tmp_path_factory):
    """Shared, so a test that sends events sends them to a site of its own."""
    with running(tmp_path_factory.mktemp("desk")) as server:
        assert not server.post(*plant.events())["rejected"]
        yield server
