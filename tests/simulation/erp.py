"""An ERP that is polled. It keeps a book of its own, which is behind the warehouse or ahead."""

from collections import Counter
from typing import NamedTuple

import msgspec

from relot.domain.book import Book
from relot.domain.inputs import ExportedOrder, ListedOrder, StockCounted
from relot.sync.changes import Reading
from tests.simulation.truth import Fact, codes

_LOADS = "order.shipped", "shipment.reversed"
_ONLY_BY_EVENT = "stock.held", "stock.released", "order.locked", "order.unlocked"
_FREIGHT = {"line": "F", "product": "FREIGHT", "quantity": "1", "amount": "40", "stocked": False}
_POLLS_APART = 3


class Shape(NamedTuple):
    says_delivered: bool
    lists_finished: bool


SHAPES = {
    "ordered and delivered": Shape(True, True),
    "finished orders vanish": Shape(True, False),
    "open quantity only": Shape(False, False),
}


class Erp:
    def __init__(self, plant, shape):
        self._plant, self._shape = plant, shape
        self._boxes, self._delivered, self._orders = Counter(), Counter(), {}
        self._polls = 0
        self.own = 0  # the share of the changes to stock that no event tells of
        self._unbooked = {}  # fact: the poll that will show it
        self._unsent = {}  # fact: the poll that its event will follow, and that message
        self._news = []  # the facts that no poll has shown yet
        self._last, self._is_altered, self._listed = None, False, set()

    def share(self, fact, sender, data):
        """Orders are the ERP's alone, and holds and picks the warehouse's. Both know the rest."""
        rng, senders = self._plant.rng, self._plant.senders
        is_load = fact.kind in _LOADS
        if fact.kind in _ONLY_BY_EVENT or sender == "credit":
            senders.send(sender, fact.kind, data, [fact])
        elif sender == "sales":
            self._book(fact)
        elif not (is_load or fact.relabel) and self._is_quiet(fact) and rng.random() < self.own:
            fact.is_erps_own = True
            self._book(fact)
            self.poll()
        else:
            fact.reports = 2
            # A load that makes up for an unbooked reversal would leave no trace in a poll.
            undone = (f.loaded for f in self._unbooked if f.kind == "shipment.reversed")
            may_lead = is_load and not any(fact.loaded.keys() & lines for lines in undone)
            lag = rng.randint(-_POLLS_APART * may_lead, _POLLS_APART)
            if fact.relabel or fact.counted or (is_load and not senders.has_clock(sender)):
                self._send(lambda other: other.products & fact.products)
            self._send(lambda other: other.loaded.keys() & fact.loaded)  # a line's are in sequence
            message = senders.write(sender, fact.kind, data, [fact])
            self._unbooked[fact] = self._polls + max(lag, 0) + 1
            self._unsent[fact] = self._polls - lag, message
            if lag >= 0:
                self._send(lambda other: other is fact)

    def poll(self, may_miss=True):
        self._polls += 1
        for fact, due in list(self._unbooked.items()):
            if due <= self._polls and fact in self._unbooked:
                self._book(fact)
        rng, truth = self._plant.rng, self._plant.truth
        orders = [truth.orders[name] for name in self._orders]
        same = self._listed - {name for fact in self._news for name in fact.orders}
        if may_miss and rng.random() < 0.05 and same:
            picked = {line.partition("/")[0] for line in self._plant.picked} & same
            missed = rng.choice(sorted(picked or same))
            orders = [order for order in orders if order.name != missed]
        book = book_of(orders, self._delivered, self._boxes, self._shape)
        self._tell(book, {each.order for each in (*book.orders, *book.listed)})
        for listed in book.listed[:-10]:
            del self._orders[listed.order]
        self._send(lambda fact: self._unsent[fact][0] <= self._polls)

    def begin_day(self):
        """relot may then ask for the whole book, which this cannot hear."""
        self._is_altered = True

    def catch_up(self, is_stocktake=False):
        while self._unbooked or self._unsent:
            self.poll()
        if is_stocktake:
            self._news.append(self._plant.record(Fact("stocktake", is_stocktake=True)))
        self.poll(may_miss=False)
        while self._news:
            self.poll(may_miss=False)

    def _tell(self, book, listed):
        """As `relot sync` does: the changes, or the whole book if the site's has been altered."""
        news, self._news, reading = self._news, [], Reading(book)
        if absent := self._listed - listed:  # only the next poll shows whether they are really gone
            orders = {name: self._plant.truth.orders[name] for name in sorted(absent)}
            self._news = [self._plant.record(Fact("absence", orders=orders, reports=2))]
        is_known = self._last and not self._is_altered
        if news or self._news or not is_known or reading.name != self._last.name:
            changes, poll = reading.since(self._last if is_known else None)
            self._plant.senders.send_book("erp", changes, news + self._news, poll)
        self._last, self._is_altered, self._listed = reading, bool(absent), listed

    def _book(self, fact):
        """It books the papers of one sublot, or of one order, in their own sequence."""
        self._unbooked.pop(fact, None)
        orders = () if fact.kind == "order.committed" else fact.orders
        for other in [other for other in self._unbooked if other.number < fact.number]:
            is_linked = other.moved.keys() & fact.moved or other.orders.keys() & orders
            if is_linked and other in self._unbooked:
                self._book(other)
        self._boxes.update(fact.moved)
        self._delivered.update(fact.loaded)
        self._orders |= dict.fromkeys(() if fact.relabel else fact.orders)
        self._news.append(fact)

    def is_busy_with(self, order):
        """Whether either side has yet to tell of one of its loads."""
        return any(order in fact.orders for fact in (*self._unbooked, *self._unsent, *self._news))

    def _is_quiet(self, fact):
        """One figure cannot show both a change of the ERP's own and which events it has booked."""
        others = *self._unbooked, *self._unsent, *self._news
        return not any(map(self._plant.truth.holds.get, fact.moved)) and all(
            other.moved.keys().isdisjoint(fact.moved) for other in others
        )

    def _send(self, is_due):
        for fact in [fact for fact in self._unsent if is_due(fact)]:
            self._plant.senders.deliver(self._unsent.pop(fact)[1])
            self._is_altered = True


def terms(order):
    """The data of a commit."""
    lines = [
        {"line": number, "quantity": line.ordered}
        | {key: getattr(line, key) for key in ("product", "amount", "tone", "caliber", "grade")}
        | {"due_date": line.due_date}
        | _given(same_tone=line.same_tone, same_caliber=line.same_caliber)
        for number, line in order.lines.items()
    ]
    head = {"order": order.name, "due_date": order.due_date, "priority": order.priority}
    return head | _given(project=order.project) | {"lines": lines + [_FREIGHT] * order.freight}


def _given(**fields):
    return {name: value for name, value in fields.items() if value}


def book_of(orders, delivered, boxes, shape):
    """What relot's reader makes of tables of this shape."""
    exported, listed = [], []
    for order in orders:
        data, rests, done = terms(order), [], []
        for line in data["lines"]:
            gone = delivered.get(f"{order.name}/{line['line']}", 0)
            if gone:
                done.append({"line": line["line"], "product": line["product"], "quantity": gone})
            if not gone or gone < line["quantity"]:
                rests.append(_rest(line, gone) if gone else line)
        if not order.cancelled and len(rests) > order.freight:
            data |= {"lines": rests, "delivered": done if shape.says_delivered else None}
            exported.append(_as(ExportedOrder, data))
        elif shape.lists_finished:
            how = {"status": "cancelled"} if order.cancelled else {"delivered": done}
            listed.append(_as(ListedOrder, {"order": order.name, "status": "shipped"} | how))
    stock = [StockCounted(**codes(sublot), quantity=n) for sublot, n in boxes.items() if n]
    return Book(exported, stock, listed, open_quantities=True)


def _rest(line, gone):
    rest = line["quantity"] - gone
    return line | {"quantity": rest, "amount": round(line["amount"] * rest / line["quantity"], 2)}


def _as(struct, data):
    return msgspec.json.decode(msgspec.json.encode(data), type=struct)
