from tests.ops.test_metrics import Watched
from tests.support import events as e
from tests.support.events import LATER, SOON


def test_discrepancies_are_counted_by_kind_and_stock_below_zero_is_a_gauge():
    metric = Watched()
    metric.send(e.classified("P/A", 10), e.committed("O", LATER, ("P", 10)), e.left("O", "", 12))
    kinds = "over_shipped", "below_zero", "counted"
    assert [metric("discrepancies_total", site="main", kind=kind) for kind in kinds] == [1, 1, 0]
    assert metric("stock_below_zero", site="main") == 2
    assert metric("stock_quantity", site="main", state="free") == 0

    metric.send(e.counted("P/A", 0))
    assert metric("stock_below_zero", site="main") == 0
    assert metric("discrepancies_total", site="main", kind="counted") == 1


def test_deliveries_are_counted_by_state_and_a_credit_hold_is_no_risk():
    metric = Watched()
    in_two = e.with_line(e.committed("O", SOON, ("P", 4), ("Q", 1)), 2, due_date=e.day(LATER))
    metric.send(e.classified("P/A", 10), e.held("P/A", quantity=1), in_two)
    metric.send(e.committed("blocked", SOON, ("Q", 1)), e.event("order.held", order="blocked"))
    states = "served", "waiting", "credit_hold", "at_risk"
    assert [metric("deliveries", site="main", state=state) for state in states] == [1, 1, 1, 0]
    assert metric("orders", site="main", urgent="true", served="false") == 0
    states = "free", "reserved", "held"
    assert [metric("stock_quantity", site="main", state=state) for state in states] == [5, 4, 1]
