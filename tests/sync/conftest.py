import pytest

from tests.sync.erp import Erp


@pytest.fixture
def erp(tmp_path):
    """LATER holds the only sublot that is large enough for an order of 40."""
    erp = Erp(f"sqlite:///{tmp_path}/erp.sqlite")
    erp.stock("P", A=50, B=20)
    erp.stock("Q", A=10, B=90)
    erp.order("LATER", 60, "P", 15, held="A")
    erp.order("OTHER", 60, "Q", 5, held="B")
    erp.order("THIRD", 70, "Q", 5, held="B")
    return erp
