"""On any small book with groups, projects, grades and boxes, the desk's advice is true."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from relot.desk import wording
from relot.desk.offers import offers
from relot.desk.orders import explanation
from relot.engine.shortage.causes import short_lines
from tests.desk.test_mends import as_told
from tests.desk.test_offers import planned
from tests.support.anatomy import anatomy
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    TODAY,
    classified,
    committed,
    day,
    event,
    held,
    locked,
    shipped,
)

products = st.sampled_from("PPQ")
grades = st.sampled_from("12222")
calibers = st.sampled_from(["5", "5", "6", "6", ""])
sublots = st.builds("{}/{}/{}/{}".format, products, st.sampled_from("AB"), calibers, grades)
wanted = st.builds("{}//{}/2".format, products, st.sampled_from([""] * 9 + ["5"]))
names = st.fixed_dictionaries(
    {
        "same_caliber": st.sampled_from([None, "c", "c", "d"]),
        "same_tone": st.sampled_from([None, None, None, "t"]),
        "due_date": st.sampled_from([None, None, None, day(30)]),
    }
)


@st.composite
def books(draw):
    boxes = draw(st.dictionaries(products, st.sampled_from(["1.44", "2"])))
    events = [event("product.defined", product=name, box=box) for name, box in boxes.items()]
    stock = draw(st.lists(st.tuples(sublots, st.integers(1, 14)), min_size=3, max_size=8))
    events += [classified(*lot) for lot in stock]
    for lot in draw(st.lists(st.tuples(products, st.integers(8, 40), st.just(20)), max_size=1)):
        events.append(planned("L", *lot, grade="2"))
    for number in range(draw(st.integers(2, 6))):
        lines = draw(st.lists(st.tuples(wanted, st.integers(2, 9)), min_size=1, max_size=3))
        days, project = draw(st.sampled_from([SOON, LATER])), draw(st.sampled_from([None, "H"]))
        name, amount = f"O{number}", draw(st.integers(1, 9)) * 100
        events.append(order := committed(name, days, *lines, amount=amount, project=project))
        for line in order["data"]["lines"]:
            line |= draw(names)
        part = shipped(name, lines=[{"line": "1", "quantity": "1"}])
        events += draw(st.sampled_from([[], [], [], [locked(name)], [part]]))
    return events + [held(name) for name in draw(st.lists(sublots, max_size=1))]


def one_waiting(book, choices, **rules):
    desk = Desk(**rules)
    desk.send(*book)
    waiting = [each for each in desk.site.portfolio.orders.deliveries() if each.waiting]
    assume(waiting)
    return desk, choices.draw(st.sampled_from(waiting))


@pytest.mark.parametrize("policy", ["first", "weighed"])
@settings(max_examples=100)
@given(book=books(), choices=st.data())
def test_every_sure_mend_is_whole_boxes_and_serves(policy, book, choices):
    desk, delivery = one_waiting(book, choices, urgent_policy=policy)
    portfolio = desk.site.portfolio
    short = short_lines(desk.site.decider, delivery)
    assume(short and all(line.sure for line in short))

    for line in short:
        assert not line.missing % (
            portfolio.products.packing(line.product).box or line.missing or 1
        )
    mends = list(as_told(portfolio, short))
    desk.send(*(choices.draw(st.permutations(mends)) if len(mends) <= 3 else mends))

    assert portfolio.orders.delivery(delivery.order.id, delivery.due_date).covered


@settings(max_examples=100)
@given(book=books(), choices=st.data())
def test_every_offer_does_what_it_says(book, choices):
    desk, delivery = one_waiting(book, choices, grades="1,2")
    name, before = delivery.order.id, anatomy(desk.site)
    covered = {
        (d.order.id, d.due_date) for d in desk.site.portfolio.orders.deliveries() if d.covered
    }
    found = offers(desk.site, delivery)
    assert all(wording.why(each) for each in explanation(desk.site, delivery, False).short)
    assert anatomy(desk.site) == before

    for offer in found:
        twin = Desk()
        twin.stored, twin.warehouse.apply = dict(desk.stored), lambda _: None
        twin.restart(grades="1,2")
        assert not twin.send(*offer.events).of("rejected")
        orders = twin.site.portfolio.orders
        own = orders.delivery(name, offer.due_date)
        assert own.covered and own.awaits(TODAY)[0] == offer.date, wording.offer(offer)
        lost = covered - {(d.order.id, d.due_date) for d in orders.deliveries() if d.covered}
        assert lost <= {(holder.order, holder.due_date) for holder in offer.gives_way}
        assert orders[name].project == delivery.order.project
        assert orders[name].amount == delivery.order.amount
        for line in offer.lines:
            parts = [each for each in own.lines if each.id.partition(".")[0] == line.line]
            assert [part.quantity for part in parts] == line.quantities
            keys = [part.sublot.key for part in parts]
            assert len({key.caliber for key in keys} - {""}) <= 1
            assert not line.same_tone or len({key.tone for key in keys}) <= 1
            assert all(key.grade == (line.grade or "2") for key in keys)
        for old in delivery.order.lines:
            for new in (ln for ln in orders[name].lines if ln.id.partition(".")[0] == old.id):
                assert new.same_tone == old.same_tone and old.same_caliber in ("", new.same_caliber)
