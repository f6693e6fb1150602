import pytest

pytest.register_assert_rewrite("tests.kafka.deployment", "tests.kafka.load")

from confluent_kafka.admin import AdminClient  # noqa: E402

from tests.kafka import security  # noqa: E402
from tests.kafka.broker import running_broker  # noqa: E402
from tests.kafka.deployment import Deployment  # noqa: E402
from tests.support.processes import require  # noqa: E402


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    security.write_certificates(folder)
    return folder


@pytest.fixture(scope="session")
def broker(certificates):
    require("java", "mvn")
    with running_broker(security.LISTENERS, security.properties(certificates)) as running:
        security.add_scram_account(AdminClient({"bootstrap.servers": running.address}))
        yield running


@pytest.fixture
def kafka(broker, tmp_path):
    with Deployment(broker, tmp_path) as deployment:
        yield deployment
