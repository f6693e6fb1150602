"""Unruly producers on a small, tight plant: every event type, repeated, reordered or damaged."""

import json
from collections import deque
from datetime import timedelta

PRODUCTS, TONES = "PQRS", "ABC"
_LIVE_ORDERS = 12


class Producers:
    def __init__(self, rng):
        self._rng = rng
        self._count = 0
        self._orders = {"main": deque(), "north": deque()}
        self._sent = deque(maxlen=100)

    def lines(self, count, today):
        rng = self._rng
        self._today = today
        events = []
        while len(events) < count:
            self._site = rng.choices(list(self._orders), [4, 1])[0]
            self._live = self._orders[self._site]
            make = (
                rng.choices(list(self._MIX), list(self._MIX.values()))[0]
                if self._live
                else Producers._new
            )
            events += [self._envelope(kind, data) for kind, data in make(self)]
        # Each source keeps its own sequence, but one may overtake another.
        delay = {source: rng.uniform(0, 4) for source in ("lot", "stock", "order", "cancel", "wms")}
        events = sorted(enumerate(events), key=lambda e: e[0] + delay.get(e[1]["source"], 0))
        lines = []
        for _, event in events:
            line = json.dumps(event)
            self._sent.append(line)
            lines.append(line[: rng.randrange(1, len(line))] if rng.random() < 0.01 else line)
            if rng.random() < 0.05:
                lines.append(rng.choice(self._sent))
        return lines

    def _envelope(self, kind, data):
        self._count += 1
        area, verb = kind.split(".")
        sources = {"cancelled": "cancel", "shipped": "wms", "locked": "wms", "unlocked": "wms"}
        return {
            "specversion": "1.0",
            "id": str(self._count),
            "source": sources.get(verb, area),
            "type": f"relot.{kind}",
            "data": data | {"site": self._site},
        }

    def _quantity(self, low, high):
        return str(self._rng.randint(low * 2, high * 2) / 2)

    def _sublot(self):
        return {"product": self._rng.choice(PRODUCTS), "tone": self._rng.choice(TONES)}

    def _terms(self, name):
        rng = self._rng
        stable = type(rng)(name)  # so that an edit mostly keeps its products
        lines = [
            {
                "line": str(line),
                "product": (stable if rng.random() < 0.9 else rng).choice(PRODUCTS),
                "quantity": self._quantity(1, 8),
                "amount": rng.choice(["100", "100", "350.5"]),
                "tone": rng.choice([None] * 9 + ["A"]),
            }
            for line in range(rng.choice([1, 1, 2, 2, 3]))
        ]
        due_date = self._today + timedelta(rng.choice([-1, 2, 5, 8, 9, 12, 25, 31, 33]))
        return {
            "order": name,
            "due_date": str(due_date),
            "lines": lines,
            "priority": rng.choice([1, 1, 3]),
        }

    def _version(self):
        return (
            {"version": self._count + self._rng.randint(0, 30)} if self._rng.random() < 0.5 else {}
        )

    def _name(self):
        return {"order": self._rng.choice(self._live)}

    def _new(self):
        self._live.append(f"O{self._count}")
        yield "order.committed", self._terms(self._live[-1]) | self._version()
        if self._rng.random() < 0.05:
            yield "order.cancelled", {"order": self._live[-1]} | self._version()
        if len(self._live) > _LIVE_ORDERS:
            yield "order.cancelled", {"order": self._live.popleft(), "version": 10**9}

    def _edit(self):
        terms = self._terms(self._rng.choice(self._live))
        for _ in range(self._rng.choice([1, 1, 1, 2])):
            yield "order.committed", terms | self._version()

    def _cancel(self):
        yield "order.cancelled", self._name() | self._version()

    def _lock(self):
        yield self._rng.choice(["order.locked", "order.unlocked"]), self._name()

    def _ship(self):
        rng = self._rng
        named = {"tone": rng.choice(TONES)} if rng.random() < 0.4 else {}
        part = {"line": rng.choice("001"), "quantity": self._quantity(1, 3)} | named
        yield "order.shipped", self._name() | ({"lines": [part]} if rng.random() < 0.7 else {})

    def _classify(self):
        parts = [{"tone": self._rng.choice(TONES), "quantity": self._quantity(0, 3)} for _ in "12"]
        yield (
            "lot.classified",
            {"lot": "K", "product": self._rng.choice(PRODUCTS), "sublots": parts},
        )

    def _count_stock(self):
        yield "stock.counted", self._sublot() | {"quantity": self._quantity(0, 7)}

    def _adjust(self):
        yield "stock.adjusted", self._sublot() | {"quantity": self._quantity(-4, 1)}

    def _hold(self):
        yield self._rng.choice(["stock.held"] + ["stock.released"] * 4), self._sublot()

    def _request(self):
        yield self._rng.choice(["reallocation.requested", "reservations.requested"]), {}

    def _import(self):
        export = {"export": f"x{self._count}"}
        names = self._rng.sample(self._live, min(3, len(self._live)))
        orders = [self._terms(name) | {"reserved": {"0": {"tone": "B"}}} for name in names]
        stock = [self._sublot() | {"product": p, "quantity": self._quantity(0, 9)} for p in "PQR"]
        yield "import.staged", export | {"part": 1, "stock": stock}
        yield "import.staged", export | {"part": 2, "orders": orders}
        yield "import.completed", export | {"parts": 2}

    _MIX = {  # noqa: RUF012
        _new: 16,
        _edit: 10,
        _cancel: 2,
        _lock: 10,
        _ship: 12,
        _classify: 14,
        _count_stock: 14,
        _adjust: 6,
        _hold: 8,
        _request: 1,
        _import: 1,
    }
