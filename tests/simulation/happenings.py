"""What happens at one site of the simulation, as the types and data of events."""

from collections import deque
from datetime import timedelta

PRODUCTS = "PQRS"
SHADES = [
    dict(zip(("tone", "caliber", "grade"), codes.split(), strict=True))
    for codes in ("A 05 1", "A 06 1", "B 05 1", "B 05 2")
]
_LIVE_ORDERS, _LIVE_LOTS = 12, 6


class Happenings:
    def __init__(self, rng, with_plans):
        self._rng = rng
        self._mix = self._MIX | (self._PLANS if with_plans else {})
        self._count = 0
        self._live = deque()
        self._lots = deque(["K0"], maxlen=_LIVE_LOTS)
        self._shipments = deque(maxlen=5)

    def next(self, today):
        self._today = today
        self._count += 1
        make = self._rng.choices(list(self._mix), list(self._mix.values()))[0]
        return make(self) if self._live else self._new()

    def _quantity(self, low, high):
        return str(self._rng.randint(low * 2, high * 2) / 2)

    def _shade(self):
        return self._rng.choice(SHADES)

    def _sublot(self):
        return {"product": self._rng.choice(PRODUCTS)} | self._shade()

    def _date(self):
        return str(
            self._today + timedelta(self._rng.choice([-3, -1, 2, 5, 5, 8, 9, 12, 25, 31, 33]))
        )

    def _products(self, name):
        """Of an order's lines or of a lot. They depend on its name alone."""
        stable = type(self._rng)(name)
        return stable.choices(PRODUCTS, k=stable.choice([1, 1, 2, 2, 3]))

    def _terms(self, name):
        """Exports have only the X orders, whose lines never look renumbered."""
        rng, products = self._rng, self._products(name)
        is_free = not name.startswith("X")
        if is_free and rng.random() < 0.2:
            products = rng.choices(PRODUCTS, k=rng.randint(1, 3))
        lines = [
            {
                "line": str(number),
                "product": product,
                "quantity": "0" if is_free and rng.random() < 0.03 else self._quantity(1, 7),
                "amount": rng.choice(["100", "100", "350.5"]),
                "tone": rng.choice([None] * 11 + ["A"]),
                "caliber": rng.choice([None] * 11 + ["05"]),
                "grade": rng.choice("1111111112"),
                "due_date": self._date() if rng.random() < 0.2 else None,
            }
            for number, product in enumerate(products)
        ]
        for line in () if is_free else lines:  # so that no two seem to have changed places
            line["quantity"] += line["line"]
        if is_free and rng.random() < 0.2:
            discount = {"product": "DISCOUNT", "quantity": "1", "amount": "-40", "stocked": False}
            lines.append(discount | {"line": str(len(lines))})
        priority = rng.choice([1, 1, 3])
        return {"order": name, "due_date": self._date(), "lines": lines, "priority": priority}

    def _version(self):
        rng = self._rng
        return {"version": self._count + rng.randint(0, 30)} if rng.random() < 0.5 else {}

    def _name(self):
        return {"order": self._rng.choice(self._live)}

    def _new(self):
        self._live.append(f"{self._rng.choice('OOX')}{self._count}")
        if self._rng.random() < 0.05:
            yield from self._ship(self._live[-1])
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
        rng = self._rng
        picked = {"lines": [{"line": rng.choice("001")} | self._shade()]}
        choices = [("locked", {}), ("locked", {}), ("locked", picked), *[("unlocked", {})] * 2]
        verb, lines = rng.choice(choices)
        yield f"order.{verb}", self._name() | lines

    def _block_credit(self):
        yield self._rng.choice(["order.held"] + ["order.released"] * 3), self._name()

    def _ship(self, name=None):
        rng, name = self._rng, name or self._name()["order"]
        number, products = rng.choice([0, 0, 1]), self._products(name)
        part = {"line": str(number), "quantity": self._quantity(1, 3)}
        if rng.random() < 0.5:
            part |= self._shade()
            if number < len(products) and rng.random() < 0.5:
                part["product"] = products[number]
        self._shipments.append({"order": name, "lines": [part]})
        pallets = (
            [part, part | self._shade()] if "product" in part and rng.random() < 0.3 else [part]
        )
        yield "order.shipped", {"order": name} | ({"lines": pallets} if rng.random() < 0.75 else {})

    def _reverse(self):
        if self._shipments:
            yield "shipment.reversed", self._rng.choice(self._shipments)

    def _classify(self):
        lot = self._rng.choice([f"L{self._count}", f"L{self._count}", self._rng.choice(self._lots)])
        parts = [self._shade() | {"quantity": self._quantity(0, 4)} for _ in "12"]
        yield "lot.classified", {"lot": lot, "product": self._products(lot)[0], "sublots": parts}

    def _plan(self):
        rng = self._rng
        if rng.random() < 0.6:
            self._lots.append(f"K{self._count}")
            if len(self._lots) == _LIVE_LOTS:
                yield "lot.closed", {"lot": self._lots.popleft()}
        lot = rng.choice([self._lots[-1], rng.choice(self._lots)])
        plan = {
            "lot": lot,
            "product": self._products(lot)[0],
            "quantity": self._quantity(4, 16),
            "date": str(self._today + timedelta(rng.choice([0, 1, 2, 4, 8]))),
            "grade": rng.choice("11112"),
            "split": rng.choice([["1"], ["0.5", "0.5"], ["0.6", "0.3"]]),
        }
        yield "lot.planned", plan

    def _close(self):
        yield "lot.closed", {"lot": self._rng.choice(self._lots)}

    def _count_stock(self):
        yield "stock.counted", self._sublot() | {"quantity": self._quantity(0, 8)}

    def _adjust(self):
        yield "stock.adjusted", self._sublot() | {"quantity": self._quantity(-4, 1)}

    def _some_or_all(self):
        return {"quantity": self._quantity(1, 3) if self._rng.random() < 0.4 else None}

    def _hold(self):
        kind = self._rng.choice(["stock.held"] + ["stock.released"] * 4)
        yield kind, self._sublot() | self._some_or_all() | {"hold": self._rng.choice([None, "lab"])}

    def _relabel(self):
        yield "stock.relabelled", self._sublot() | self._some_or_all() | {"to": self._shade()}

    def _request(self):
        yield self._rng.choice(["reallocation.requested", "reservations.requested"]), {}

    def _import(self):
        rng, export, is_complete = (
            self._rng,
            {"export": f"x{self._count}"},
            self._rng.random() < 0.3,
        )
        exported = [name for name in self._live if name.startswith("X")]
        orders = [self._terms(name) | {"reserved": {"0": self._shade()}} for name in exported[:3]]
        listed = [{"order": name, "status": "unread"} for name in list(self._live)[2:]]
        stock = [
            {"product": product, "quantity": self._quantity(0, 9)} | shade
            for product in PRODUCTS
            for shade in rng.sample(SHADES, 3 if is_complete else 1)
        ]
        yield "import.staged", export | {"part": 1, "stock": stock}
        yield "import.staged", export | {"part": 2, "orders": orders, "listed": listed}
        yield "import.completed", export | {"parts": 2, "complete": is_complete, "confirmed": True}

    _MIX = {  # noqa: RUF012
        _new: 16,
        _edit: 10,
        _cancel: 2,
        _lock: 10,
        _block_credit: 3,
        _ship: 12,
        _reverse: 4,
        _classify: 16,
        _count_stock: 14,
        _adjust: 5,
        _hold: 9,
        _relabel: 4,
        _request: 1,
        _import: 1,
    }
    _PLANS = {_plan: 6, _close: 1}  # noqa: RUF012
