"""The plant at work on any book: classifications, orders, cancellations and shipments."""

import random
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import ROUND_UP, Decimal
from functools import partial
from typing import Any

import msgspec

from relot.domain import inputs
from relot.domain.book import Book
from relot.domain.boxes import whole_boxes
from relot.domain.cloudevents import Event, input_event
from relot.simulation.case_study import CALIBERS, TONES

# Each day's work, as a share of the orders in the first book.
_NEW_ORDERS = 1 / 60
_CANCELLATIONS = 1 / 800
_EDITS = 1 / 400
_COUNTS = 1 / 200
_HOLDS = 1 / 1000
_LOTS = 1 / 16

_RUSH_ORDERS = 0.2
_SHELF_LIFE = timedelta(60)  # of a remnant, before it is sold off
_PATIENCE = timedelta(7)  # of a customer whose order is overdue

_CODES = "product", "tone", "caliber", "grade"

Chore = Callable[[], inputs.Input | None]


class Plant:
    """It acts on what relot publishes: only an order that holds its stock is picked and shipped."""

    def __init__(self, book: Book, first_day: date, seed: int, site: str | None = None) -> None:
        self.today = first_day
        self._rng = random.Random(seed)
        self._book = book
        self._boxes = {each.product: each.box for each in book.products}
        self._first_day = first_day
        self._site = site
        self._source = f"plant/{seed}"
        self._open: dict[str, inputs.OrderCommitted] = {order.order: order for order in book.orders}
        self._reserved: dict[str, set[str]] = {}  # lines, by order
        self._picking: set[str] = set()
        self._on_hold: list[inputs.StockCounted] = []
        self._last_fired: dict[tuple[str, str, str, str | None], date] = {}
        self._events = 0

    def observe(self, published: bytes) -> None:
        event = msgspec.json.decode(published)
        if event["type"] == "relot.reservation.assigned":
            self._reserved.setdefault(event["data"]["order"], set()).add(event["data"]["line"])
        elif event["type"] == "relot.reservation.released":
            lines = self._reserved[event["data"]["order"]]
            lines.remove(event["data"]["line"])
            if not lines:
                del self._reserved[event["data"]["order"]]

    def work_day(self) -> Iterator[Event]:
        """Each event is made when it is asked for. At the end, `today` is the next day."""
        chores = [*self._sales(), *self._production(), *self._warehouse()]
        self._rng.shuffle(chores)
        for chore in chores:
            if data := chore():
                data.site = self._site
                self._events += 1
                yield input_event(self._source, str(self._events), data)
        self.today += timedelta(1)

    def _times(self, share: float) -> int:
        return int(len(self._book.orders) * share + self._rng.random())

    def _boxed(self, product: str, quantity: Decimal) -> Decimal:
        box = self._boxes.get(product)
        return whole_boxes(quantity, box) or box or quantity

    def _sales(self) -> Iterator[Chore]:
        yield from [self._new_order] * self._times(_NEW_ORDERS)
        names = list(self._open)
        for name in self._rng.sample(names, min(len(names), self._times(_EDITS))):
            yield partial(self._edit, name)
        given_up = [name for name in names if self._open[name].due_date + _PATIENCE < self.today]
        for name in given_up + self._rng.sample(
            names, min(len(names), self._times(_CANCELLATIONS))
        ):
            yield partial(self._cancel, name)

    def _production(self) -> Iterator[Chore]:
        """Half the lots are fired for waiting orders. Each comes off the line pallet by pallet."""
        rng = self._rng
        waiting = [order for name, order in self._open.items() if name not in self._reserved]
        for number in range(self._times(_LOTS)):
            line = rng.choice(
                rng.choice(waiting if waiting and number % 2 else self._book.orders).lines
            )
            pallets = rng.randint(3, 8)
            quantity = _scaled(line.quantity, rng.uniform(0.8, 1.6) / pallets)
            quantity = self._boxed(line.product, quantity)
            tones = rng.sample(TONES[:8], 2)
            caliber = rng.choice(CALIBERS)
            for tone in rng.choices(tones, [3, 1], k=pallets):
                pallet = inputs.ClassifiedSublot(
                    tone=tone, caliber=caliber, grade=line.grade, quantity=quantity
                )
                self._last_fired[line.product, tone, caliber, line.grade] = self.today
                lot = f"K{self.today:%y%m%d}-{number}"
                yield _told(inputs.LotClassified(lot=lot, product=line.product, sublots=[pallet]))

    def _warehouse(self) -> Iterator[Chore]:
        rng, stock = self._rng, self._book.stock
        for name, order in self._open.items():
            if order.due_date <= self.today + timedelta(1):
                yield partial(self._ship if name in self._picking else self._pick, name)
        for codes in [c for c, day in self._last_fired.items() if day + _SHELF_LIFE < self.today]:
            del self._last_fired[codes]
            named: dict[str, Any] = dict(zip(_CODES, codes, strict=True))
            yield _told(inputs.StockCounted(**named, quantity=Decimal(0)))
        for sublot in self._on_hold:
            yield _told(inputs.StockReleased(**_codes(sublot)))
        self._on_hold = rng.sample(stock, min(len(stock), self._times(_HOLDS)))
        for sublot in self._on_hold:
            yield _told(inputs.StockHeld(**_codes(sublot)))
        for sublot in rng.sample(stock, min(len(stock), self._times(_COUNTS))):
            found = self._boxed(sublot.product, _scaled(sublot.quantity, rng.uniform(0.7, 1.05)))
            yield _told(inputs.StockCounted(**_codes(sublot), quantity=found))

    def _new_order(self) -> inputs.OrderCommitted:
        """A repeat of some order of the first book, with the same notice or in a rush."""
        model = self._rng.choice(self._book.orders)
        notice = max(model.due_date - self._first_day, timedelta(2))
        if self._rng.random() < _RUSH_ORDERS:
            notice = timedelta(self._rng.randint(2, 14))
        order = inputs.OrderCommitted(
            order=f"N{self._events:06}",
            due_date=self.today + notice,
            customer=model.customer,
            project=model.project,
            lines=model.lines,
        )
        self._open[order.order] = order
        return order

    def _edit(self, name: str) -> inputs.OrderCommitted | None:
        if (order := self._open.get(name)) is None or name in self._picking:
            return None
        first, *others = order.lines
        quantity = _scaled(first.quantity, self._rng.uniform(0.6, 1.4))
        lines = [msgspec.structs.replace(first, quantity=quantity), *others]
        self._open[name] = inputs.OrderCommitted(
            order=name,
            due_date=order.due_date,
            customer=order.customer,
            project=order.project,
            lines=lines,
        )
        return self._open[name]

    def _cancel(self, name: str) -> inputs.OrderCancelled | None:
        self._picking.discard(name)
        return inputs.OrderCancelled(order=name) if self._open.pop(name, None) else None

    def _pick(self, name: str) -> inputs.OrderLocked | None:
        if name not in self._reserved or name not in self._open:
            return None
        self._picking.add(name)
        return inputs.OrderLocked(order=name)

    def _ship(self, name: str) -> inputs.OrderShipped | None:
        self._picking.discard(name)
        if name not in self._reserved or not self._open.pop(name, None):
            return None
        return inputs.OrderShipped(order=name)


def _told(data: inputs.Input) -> Chore:
    return lambda: data


def _codes(sublot: inputs.StockCounted) -> dict[str, Any]:
    return {name: getattr(sublot, name) for name in _CODES}


def _scaled(quantity: Decimal, factor: float) -> Decimal:
    """To as many decimal places as the quantity has, and never nothing."""
    return (quantity * Decimal(factor)).quantize(quantity, rounding=ROUND_UP)
