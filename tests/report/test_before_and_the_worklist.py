"""The report's "before" and the worklist's figure for the ERP are one and the same."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relot
from relot.desk.worklist import worklist
from relot.domain.cloudevents import encode_input
from tests.support.desk import Desk
from tests.sync.test_worklist import erp_books, told
from tests.tables.exports import HEADER, TODAY, read

STOCK = "product,tone,quantity\nP,A,10\nP,B,10\nglue,,5\n"


def exported(folder, *rows):
    """Each row is "order product quantity", and then the tone that the ERP holds, if any."""
    lines = [f"{HEADER},reserved_tone"]
    for number, row in enumerate(rows):
        order, product, quantity, tone = [*row.split(), ""][:4]
        lines.append(f"{order},{number},{product},{quantity},{2**number},2027-03-01,{tone}")
    return read(folder, "\n".join(lines), STOCK)


def agreed(book):
    """The orders that the ERP serves, and the worklist."""
    plan = relot.solve(book, today=TODAY, solver="highs")
    desk = Desk()
    desk.send(*map(encode_input, book.events("export")))
    view, before = worklist(desk.site), plan.summary["before"]
    figures = view.erp.served, view.erp.urgent_served, view.erp.amount_served
    assert figures == (before["served"], before["urgent_served"], before["amount"])
    return plan.orders.query("complete_before")["order"].tolist(), view


@pytest.mark.parametrize(
    "older",
    [["old P 7 A", "old P 1"], ["old P 7 A", "old P 1 Z"], ["old P 11 A"]],
    ids=["in part", "on a sublot that is gone", "for more than there is"],
)
def test_an_order_that_cannot_ship_still_keeps_its_goods_from_a_younger_one(tmp_path, older):
    assert agreed(exported(tmp_path, *older, "young P 7 A", "apart P 1 B"))[0] == ["apart"]


def test_an_order_whose_adhesive_has_run_out_is_not_served(tmp_path):
    book = exported(tmp_path, "old P 1 A", "old glue 4", "young P 1 A", "young glue 4")
    served, view = agreed(book)
    assert served == ["old"]
    assert (view.relot.served, view.swaps, view.unlisted) == (1, [], 1)  # no step would show


def test_an_order_that_lacks_its_tiles_takes_no_adhesive(tmp_path):
    book = exported(tmp_path, "old P 99", "old glue 4", "young P 1 A", "young glue 4")
    assert agreed(book)[0] == ["young"]


def test_an_order_of_adhesive_alone_is_no_gain_of_relots(tmp_path):
    served, view = agreed(exported(tmp_path, "glued glue 4", "tiled P 10 A", "new P 10"))
    assert served == ["glued", "tiled"]
    assert [told(swap) for swap in view.swaps] == [[("reserve", "new", None, "B")]]


@settings(max_examples=25)
@given(st.booleans().flatmap(erp_books).filter(lambda d: any(o.reserved for o in d[0].orders)))
def test_the_report_and_the_worklist_agree_on_any_book(drawn):
    agreed(drawn[0])
