"""The worklist, judged by a ledger of the ERP's reservations that shares no code with it."""

import uuid
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from relot.desk.worklist import worklist
from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.domain.inputs import ExportedOrder, OrderLine, Poll, Shade, StockCounted
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, TODAY, committed, event


class Ledger:
    def __init__(self, book):
        self.book = book
        self.stock = {(each.product, each.tone): each.quantity for each in book.stock}
        self.lines = {(o.order, line.line): line for o in book.orders for line in o.lines}
        self.held = {(o.order, n): s.tone for o in book.orders for n, s in o.reserved.items()}

    def load(self):
        load = Counter()
        for key, tone in self.held.items():
            load[self.lines[key].product, tone] += self.lines[key].quantity
        return load

    def take(self, step):
        key = step.order, step.line
        assert self.held.pop(key, None) == (step.old and step.old.tone)
        if step.new:
            self.held[key] = step.new.tone
            sublot = step.product, step.new.tone
            assert self.lines[key].tone in (None, step.new.tone)
            assert self.load()[sublot] <= self.stock[sublot]

    def make(self, *swaps):
        for swap in swaps:
            for step in swap.steps:
                self.take(step)
        return self

    def served(self):
        def is_held(order, line):
            tone = self.held.get((order.order, line.line))
            return tone and line.tone in (None, tone)

        return {o.order for o in self.book.orders if all(is_held(o, line) for line in o.lines)}

    def exported(self):
        def reserved(order):
            return {n: Shade(tone=t) for (name, n), t in self.held.items() if name == order.order}

        orders = [structs.replace(o, reserved=reserved(o)) for o in self.book.orders]
        return replace(self.book, orders=orders)


def poll(desk, book):
    name = uuid.uuid4().hex
    events = replace(book, with_reservations=True).events(name, complete=True, poll=Poll(book=name))
    desk.send(*map(encode_input, events))
    return worklist(desk.site)


def order(name, days, *lines, amount=500):
    """Each line is (product, quantity, the tone that the ERP holds)."""
    numbered = {str(number): line for number, line in enumerate(lines, 1)}
    return ExportedOrder(
        order=name,
        due_date=TODAY + timedelta(days),
        lines=[
            OrderLine(line=n, product=product, quantity=Decimal(q), amount=Decimal(amount))
            for n, (product, q, _) in numbered.items()
        ],
        reserved={n: Shade(tone=tone) for n, (_, _, tone) in numbered.items() if tone},
    )


def stock(product, **tones):
    return [StockCounted(product=product, tone=t, quantity=Decimal(q)) for t, q in tones.items()]


def told(swap):
    return [(s.action, s.order, s.old and s.old.tone, s.new and s.new.tone) for s in swap.steps]


def names(orders):
    return {each.order for each in orders}


@st.composite
def erp_books(draw, overbooks):
    """The ERP reserves line by line as orders come, and now and then on a wrong tone."""
    rng = draw(st.randoms(use_true_random=True))
    products = "PQRST"[: rng.randint(1, 5)]
    counts = [c for p in products for c in stock(p, **{t: rng.randint(3, 14) for t in "ABC"})]
    free = {(each.product, each.tone): each.quantity for each in counts}
    orders = []
    for number in range(rng.randint(2, 6) * len(products)):
        lines = []
        for _ in range(rng.choice([1, 1, 2, 3])):
            key, quantity = (rng.choice(products), rng.choice("ABC")), rng.randint(1, 8)
            is_held = free[key] >= quantity or (overbooks and rng.random() < 0.3)
            free[key] -= quantity * is_held
            lines.append((key[0], quantity, key[1] if is_held else None))
        days, amount = rng.choice([SOON, LATER, LATER]), rng.randint(1, 9) * 100
        orders.append(order(f"O{number}", days, *lines, amount=amount))
        orders[-1].lines[0].tone = rng.choice([None] * 9 + ["A"])
    return Book(orders, counts), rng


@settings(max_examples=80)
@given(st.booleans().flatmap(erp_books))
def test_any_of_the_swaps_in_any_order_never_overbook(drawn):
    book, rng = drawn
    swaps = poll(Desk(), book).swaps
    for chosen in [[swap] for swap in swaps] + [swaps] * 3:
        Ledger(book).make(*rng.sample(chosen, len(chosen)))
    for _ in range(10):  # several people at once, who may each stop halfway
        ledger, queues = Ledger(book), [list(swap.steps) for swap in swaps if rng.random() < 0.8]
        while queues := [queue for queue in queues if queue]:
            ledger.take(rng.choice(queues).pop(0))


@settings(max_examples=80)
@given(erp_books(overbooks=False))
def test_each_swap_gains_and_loses_what_it_says_whatever_else_is_made(drawn):
    book, rng = drawn
    view = poll(Desk(), book)
    assert view.erp.served == len(Ledger(book).served())
    ranks = [(swap.urgent, swap.amount) for swap in view.swaps]
    assert ranks == sorted(ranks, reverse=True)
    for swap in view.swaps:
        ledger = Ledger(book).make(*(s for s in view.swaps if s is not swap and rng.random() < 0.5))
        before = ledger.served()
        after = ledger.make(swap).served()
        assert (after - before, before - after) == (names(swap.gains), names(swap.loses))
        assert swap.urgent >= 0


@settings(max_examples=30)
@given(st.booleans().flatmap(erp_books))
def test_the_list_is_steady_and_runs_out_as_its_swaps_are_made(drawn):
    book, _ = drawn
    desk, ledger = Desk(), Ledger(book)
    view = poll(desk, book)
    desk.restart()
    assert poll(desk, book) == view
    for _ in book.orders * 2:
        if not view.swaps:
            break
        made = view.swaps[0]
        view = poll(desk, ledger.make(made).exported())
        assert made.id not in [swap.id for swap in view.swaps]
    assert not view.swaps


RUSH = Book(
    [order("LATER", LATER, ("P", 15, "A")), order("RUSH", SOON, ("P", 40, None))],
    stock("P", A=50, B=20),
)


def test_a_swap_makes_room_before_it_reserves(desk):
    view = poll(desk, RUSH)
    [swap] = view.swaps
    assert told(swap) == [("move", "LATER", "A", "B"), ("reserve", "RUSH", None, "A")]
    assert (names(swap.gains), swap.loses, swap.urgent, swap.amount) == ({"RUSH"}, [], 1, 500)
    assert (view.erp.urgent_served, view.relot.urgent_served) == (0, 1)


def test_half_a_swap_leaves_the_other_half(desk):
    ledger = Ledger(RUSH)
    ledger.take(poll(desk, RUSH).swaps[0].steps[0])
    [rest] = poll(desk, ledger.exported()).swaps
    assert told(rest) == [("reserve", "RUSH", None, "A")]


def test_other_swaps_stay_as_they_are_when_one_is_made_or_an_order_comes(desk):
    book = Book([], [count for product in "PQR" for count in stock(product, A=50)])
    for amount, product in enumerate("PQR", 1):
        book.orders.append(order(f"LATER-{product}", LATER, (product, 30, "A")))
        book.orders.append(order(f"RUSH-{product}", SOON, (product, 40, None), amount=amount))
    first, second, third = poll(desk, book).swaps
    assert [names(swap.gains) for swap in (first, second)] == [{"RUSH-R"}, {"RUSH-Q"}]
    book = Ledger(book).make(second).exported()
    book.orders.append(order("HUGE", LATER, ("P", 5, "A"), amount=10**6))
    assert poll(desk, book).swaps == [first, third]


def test_lines_that_wait_for_each_other_are_released_first(desk):
    orders = [order("X", LATER, ("P", 10, "A")), order("Y", LATER, ("P", 7, "B"))]
    book = Book([*orders, order("RUSH", SOON, ("P", 5, None))], stock("P", A=12, B=10))
    [swap] = poll(desk, book).swaps
    assert told(swap) == [
        ("release", "X", "A", None),
        ("move", "Y", "B", "A"),
        ("reserve", "X", None, "B"),
        ("reserve", "RUSH", None, "A"),
    ]


def test_orders_that_outweigh_another_only_together_share_a_swap(desk):
    small = [order(name, LATER, ("P", 25, None), amount=400) for name in ("X", "Y")]
    others = [order("BIG", LATER, ("P", 50, "A")), order("TINY", LATER, ("Q", 1, None), amount=1)]
    book = Book([*others, *small], stock("P", A=50))
    [swap] = poll(desk, book).swaps
    assert (names(swap.gains), names(swap.loses), swap.amount) == ({"X", "Y"}, {"BIG"}, 300)


def test_a_difference_that_serves_nobody_or_costs_more_is_no_swap(desk):
    book = Book([order("X", LATER, ("P", 10, "A"))], stock("P", A=50, B=50))
    poll(desk, book)
    book.orders[0].reserved["1"] = Shade(tone="B")
    assert not poll(desk, book).swaps
    book.stock.extend(stock("Q", A=10))
    book.orders.append(order("SMALL", LATER, ("Q", 10, None), amount=1))
    poll(desk, book)
    book.orders.append(order("LARGE", LATER, ("Q", 10, "A"), amount=9_000))
    view = poll(desk, book)
    assert (view.swaps, view.unlisted) == ([], 1)


def test_goods_with_no_tone_get_no_step_as_no_export_could_show_it_done(desk):
    glue = StockCounted(product="GLUE", quantity=Decimal(9))
    orders = [
        order("X", SOON, ("GLUE", 1, None)),
        order("Y", SOON, ("GLUE", 1, None), ("P", 1, None)),
    ]
    view = poll(desk, Book(orders, [glue, *stock("P", A=5)]))
    assert [told(swap) for swap in view.swaps] == [[("reserve", "Y", None, "A")]]
    assert view.erp.served == 1


def test_an_import_gives_a_worklist_too_and_an_amendment_keeps_the_erps_reservation(desk):
    desk.send(*map(encode_input, RUSH.events("export")))
    desk.send(committed("LATER", LATER, ("P", 16)), event("reallocation.requested"))
    [swap] = worklist(desk.site).swaps
    assert told(swap)[0] == ("move", "LATER", "A", "B")


def test_without_the_erps_reservations_there_is_no_advice(desk):
    desk.send(*map(encode_input, Book(RUSH.orders[1:], RUSH.stock).events("export")))
    view = worklist(desk.site)
    assert (view.erp, view.swaps, view.relot.served) == (None, [], 1)
