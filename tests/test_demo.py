import re
import subprocess
from collections import Counter

import pytest

from relot.domain.inputs import LotClassified, OrderCommitted
from relot.domain.rules import Rules
from relot.engine.offline import solve_book
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.report.first_come import first_come_first_served
from relot.simulation.case_study import FIRST_DAY, MONTHS, case_study
from relot.simulation.plant import Plant
from relot.simulation.trade import FLOOR, trade_book
from tests.support.processes import RELOT, Server, environment, eventually, free_port


@pytest.mark.parametrize("seed", [1, 2])
def test_the_simulated_book_has_the_size_and_scarcity_of_the_papers_case(seed):
    book = case_study(seed)
    lines = [(order.due_date.month, line) for order in book.orders for line in order.lines]
    assert (len(book.orders), len(lines), len(book.stock)) == (2_274, 9_347, 18_138)
    assert len({line.product for _, line in lines}) == 2_871
    orders = Counter(order.due_date.month for order in book.orders)
    for month, (count, amount) in enumerate(MONTHS, 1):
        assert orders[month] == count
        assert sum(line.amount for due, line in lines if due == month) == pytest.approx(
            amount, abs=2
        )

    site, _ = solve_book(book, Rules(), FIRST_DAY, Optimizer(Highs(), time_limit=0.01))
    complete = first_come_first_served(site.portfolio, whole_orders=False)
    assert len(complete) / 2_274 == pytest.approx(0.72, abs=0.02)


def test_the_trades_book_has_boxes_floors_with_decors_and_projects():
    book = trade_book(1, 0.2)
    boxes = {each.product: each.box for each in book.products}
    assert all(each.quantity % boxes[each.product] == 0 for each in book.stock)
    assert any(line.quantity % boxes[line.product] for o in book.orders for line in o.lines)
    groups = [[ln.product for ln in o.lines if ln.same_caliber == FLOOR] for o in book.orders]
    floors = list(filter(None, groups))
    assert len(floors) == round(len(book.orders) / 4)
    assert all(decor == f"{floor}-D" for floor, decor in floors)
    call_offs = Counter(
        (o.project, ln.product) for o in book.orders for ln in o.lines if ln.same_tone
    )
    assert len(call_offs) == len({project for project, _ in call_offs}) > 5
    assert max(call_offs.values()) > 1


def test_the_plant_fires_whole_boxes_and_keeps_a_call_off_in_its_project():
    book = trade_book(1, 0.2)
    boxes = {each.product: each.box for each in book.products}
    plant = Plant(book, FIRST_DAY, 1)
    events = [event.data for _ in range(30) for event in plant.work_day()]
    lots = [data for data in events if isinstance(data, LotClassified)]
    assert lots and not any(s.quantity % boxes[lot.product] for lot in lots for s in lot.sublots)
    orders = [data for data in events if isinstance(data, OrderCommitted)]
    call_offs = [order for order in orders if any(line.same_tone for line in order.lines)]
    assert call_offs and all(order.project for order in call_offs)


def test_a_seed_gives_one_book():
    assert trade_book(5, 0.05) == trade_book(5, 0.05) != trade_book(6, 0.05)
    assert case_study(5, 0.05) == case_study(5, 0.05) != case_study(6, 0.05)


def test_the_demo_rescues_orders_beats_first_come_and_keeps_serving():
    port, shown = free_port(), ""
    command = [*RELOT, "demo", "--serve", "--http", f"127.0.0.1:{port}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as demo:
        try:
            for line in demo.stdout:
                shown += line
                if "keeps working" in line:
                    break
            server = Server(demo, port, None)
            floor = re.search(r"/order\?order=\w+", shown)[0]
            assert b"-D" in server.request(floor)[1]
            latest = server.get("/v1/decisions")
            eventually(lambda: server.get("/v1/decisions") != latest)
        finally:
            demo.terminate()
            demo.stdout.read()
    assert demo.returncode == 0
    first_come, nightly, on_time = map(int, re.findall(r"(\d+) of [\d,]+ +[\d.]+%", shown))
    assert first_come < nightly < on_time
    assert "rescued N" in shown
    paper, whole, relot = map(int, re.findall(r"%\) +(\d+) of", shown)[-3:])
    assert paper < whole < relot
