"""Doing exactly what an explanation says serves the order, on any small book."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from relot.desk import wording
from relot.desk.orders import order_view
from relot.desk.overview import overview
from relot.domain.stock import SublotKey
from relot.engine.shortage.causes import short_lines
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    classified,
    committed,
    held,
    locked,
    released,
    shipped,
)

products = st.sampled_from("PPQR")
sublots = st.builds("{}/{}".format, products, st.sampled_from("ABC"))
lines = st.tuples(st.one_of(products, products, sublots), st.integers(2, 9))
orders = st.tuples(
    st.sampled_from([1, SOON, LATER, LATER + 30]),
    st.lists(lines, min_size=1, max_size=3),
    st.integers(1, 9),
)


@st.composite
def books(draw):
    stock = draw(st.lists(st.tuples(sublots, st.integers(1, 14)), min_size=2, max_size=7))
    events = [classified(*lot) for lot in stock]
    for number, (days, wanted, amount) in enumerate(draw(st.lists(orders, min_size=3, max_size=8))):
        name = f"O{number}"
        events.append(committed(name, days, *wanted, amount=amount * 100))
        part = shipped(name, lines=[{"line": "1", "quantity": "1"}])
        events += draw(st.sampled_from([[], [], [], [locked(name)], [part]]))
    return events + [held(name) for name in draw(st.lists(sublots, max_size=2))]


def as_told(portfolio, short):
    for line in short:
        mend = line.mend
        key = SublotKey(mend.product, mend.tone or "", mend.caliber or "", mend.grade or "")
        if key in portfolio.stock.sublots and portfolio.stock.sublots[key].held:
            assert line.cause == "on_hold"
            yield released("/".join(key))
        if line.missing:
            yield classified("/".join(key), mend.quantity)


@pytest.mark.parametrize("policy", ["first", "paper"])
@settings(max_examples=250)
@given(book=books(), choices=st.data())
def test_classifying_exactly_the_mends_serves_the_order(policy, book, choices):
    desk = Desk(urgent_policy=policy)
    desk.send(*book)
    portfolio = desk.site.portfolio
    waiting = [each.order.id for each in portfolio.orders.deliveries() if each.waiting]
    assume(waiting)
    name = choices.draw(st.sampled_from(waiting))

    short = short_lines(desk.site.decider, portfolio.orders[name].deliveries[0])
    assert all(bool(line.taken_by) == (line.cause == "taken") for line in short)
    desk.send(*choices.draw(st.permutations(list(as_told(portfolio, short)))))

    assert name in desk.served


@pytest.mark.parametrize(("seconds", "told"), [(10, ("12", True)), (0, ("4", False))])
def test_a_mend_that_there_was_no_time_to_rehearse_says_so(seconds, told):
    desk = Desk(Optimizer(Highs(), rescue_time_limit=seconds))
    desk.send(classified("P/A", 6), committed("heavy", SOON, ("P", 8), priority=5))
    (alarm,) = desk.send(committed("O", SOON, ("P", 10))).of("unservable")
    assert [(line["missing"], line["sure"]) for line in alarm["lines"]] == [told]

    listed = {each.order: each.short[0] for each in overview(desk.site).at_risk}
    assert ("more may be needed" in wording.mend(listed["O"])) == (not seconds)
    (own,) = order_view(desk.site, "O").short
    assert (own.missing, own.sure) == (12, True)
