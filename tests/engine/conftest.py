import pytest

from tests.support.desk import Desk


class Restarting(Desk):
    """Whatever it knows at each `send` has been through the stored form."""

    def restart(self, **rules):
        self._rules = rules
        super().restart(**rules)

    def send(self, *events):
        self.restart(**self._rules)
        return super().send(*events)


@pytest.fixture(params=[Desk, Restarting], ids=["running", "restarting"])
def desk(request):
    return request.param()
