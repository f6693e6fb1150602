"""An ERP's own book, which a test changes by hand, and its polls as `relot sync` sends them."""

from decimal import Decimal
from itertools import count

import msgspec

from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.domain.inputs import ExportedOrder, KeptStock, ListedOrder, StockCounted, UnreadRow
from relot.sync.changes import Reading
from tests.support.events import LATER, committed, counted, sublot

# What its table of orders says of a line that has begun to ship.
SHAPES = "delivered", "open", "ordered"

_polls = count()


class Erp:
    def __init__(self, desk, shape="delivered", **stock):
        self.desk, self.shape, self._sent = desk, shape, None
        self.stock = {f"P/{tone}": quantity for tone, quantity in stock.items()}
        self.stock |= {f"OTHER/{n}": 1 for n in range(5)}  # so that no poll looks failed
        self.orders, self.kept, self.unread = {}, [], []
        for number in range(5):
            self.order(f"other {number}", 1, product="OTHER")

    def order(self, name, quantity, days=LATER, product="P", reserved=None, **more):
        self.orders[name] = {"quantity": quantity, "delivered": 0, "reserved": reserved}
        self.orders[name] |= {"days": days, "product": product, "more": more}

    def book(self, name, quantity, tone="A"):
        self.stock[f"P/{tone}"] -= quantity
        self.orders[name]["delivered"] += quantity

    def poll(self, without=()):
        polled = self.desk.engine.sites and self.desk.site.portfolio.erp.polled
        reading = Reading(self._book(without))
        is_held = polled and not polled.altered and self._sent
        book, poll = reading.since(self._sent if is_held else None)
        if is_held and reading.name == self._sent.name:
            return self.desk.send()
        self._sent = reading
        events = book.events(f"poll {next(_polls)}", complete=True, poll=poll)
        published = self.desk.send(*map(encode_input, events))
        assert published.of("rejected") == []
        return published

    def _book(self, without):
        orders, listed = [], []
        for name, row in self.orders.items():
            if name in without:
                continue
            rest = row["quantity"] - row["delivered"]
            done = [{"line": 1, "product": row["product"], "quantity": row["delivered"]}]
            if rest > 0:
                quantity = row["quantity"] if self.shape == "ordered" else rest
                terms = committed(name, row["days"], (row["product"], quantity), **row["more"])
                if row["reserved"]:
                    terms["data"]["reserved"] = {"1": {"tone": row["reserved"]}}
                if self.shape == "delivered":
                    terms["data"]["delivered"] = done if row["delivered"] else []
                orders.append(msgspec.convert(terms["data"], ExportedOrder))
            elif self.shape == "delivered":
                row = {"order": name, "status": "shipped", "delivered": done}
                listed.append(msgspec.convert(row, ListedOrder))
        stock = [
            counted(name, quantity)["data"] for name, quantity in self.stock.items() if quantity
        ]
        return Book(
            orders,
            msgspec.convert(stock, list[StockCounted]),
            listed,
            open_quantities=self.shape != "ordered",
            kept=[
                KeptStock(**sublot(name), quantity=Decimal(q), order=o) for o, name, q in self.kept
            ],
            unread=[
                msgspec.convert({"message": "row 7", "sublot": sublot(name)}, UnreadRow)
                for name in self.unread
            ],
        )
