import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

from relot.optimizer.backends.choice import choose  # noqa: E402
from tests.support.desk import Desk  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", params=["highs", "gurobi"])
def backend(request):
    return choose(request.param)


@pytest.fixture
def desk():
    return Desk()
