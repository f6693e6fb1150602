import pytest

from tests.support.processes import running
from tests.web import plant


@pytest.fixture(scope="package")
def daemon(tmp_path_factory):
    """Shared, so a test that sends events sends them to a site of its own."""
    with running(tmp_path_factory.mktemp("desk")) as server:
        assert not server.post(*plant.events())["rejected"]
        yield server
