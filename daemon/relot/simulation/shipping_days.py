"""Playing a season, to see what ships on time under relot and under the rules of an ERP.

Each morning lots are planned and classified, and orders come in. Each evening, the orders that
are due and hold their stock are shipped. A customer who has waited two weeks cancels.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import count
from typing import Any, NamedTuple, Protocol

import msgspec

from relot.domain import inputs
from relot.domain.cloudevents import encode_input, input_event
from relot.domain.outputs import Where
from relot.domain.rules import Rules
from relot.engine.engine import Engine
from relot.engine.received import receive
from relot.optimizer.solve import Optimizer
from relot.service.configuration import load_settings
from relot.simulation.case_study import FIRST_DAY
from relot.simulation.season import Season, SeasonLot, SeasonOrder

ON_TIME = load_settings(flags={"profile": "on-time"}, environment={}).rules()

_PATIENCE = 14
_NOTICE = 3  # days before its date, for a miss to count as foreseen


class Morning(NamedTuple):
    day: int
    planned: list[SeasonLot]
    classified: list[SeasonLot]
    orders: list[SeasonOrder]


class Planner(Protocol):
    def reserve(self, morning: Morning) -> set[str]:
        """Returns the orders that hold all their stock."""

    def close(self, day: int, shipped: list[str], cancelled: list[str]) -> None: ...


class Score(NamedTuple):
    """Of the orders that fall due in the season."""

    due: list[SeasonOrder]
    on_time: set[str]
    lost: int

    @property
    def amount_on_time(self) -> float:
        amounts = {order.name: sum(line.amount for line in order.lines) for order in self.due}
        return sum(amounts[name] for name in self.on_time) / sum(amounts.values())


def play(season: Season, planner: Planner) -> Score:
    due_on: dict[str, int] = {}
    on_time: set[str] = set()
    lost = 0
    for day in range(season.days):
        planned = [lot for lot in season.lots if lot.announced == day]
        classified = [lot for lot in season.lots if lot.classified == day]
        orders = [order for order in season.orders if order.arrives == day]
        due_on |= {order.name: order.due for order in orders}
        ready = planner.reserve(Morning(day, planned, classified, orders))
        shipped = [name for name, due in due_on.items() if due <= day and name in ready]
        on_time.update(name for name in shipped if due_on.pop(name) == day)
        cancelled = [name for name, due in due_on.items() if day - due >= _PATIENCE]
        lost += len(cancelled)
        for name in cancelled:
            del due_on[name]
        planner.close(day, shipped, cancelled)
    return Score([order for order in season.orders if order.due < season.days], on_time, lost)


class Erp:
    """Whole orders, each line on the tightest sublot: as they came, or afresh nightly by date."""

    def __init__(self, *, rebuilds: bool) -> None:
        self._rebuilds = rebuilds
        self._free: dict[str, list[int]] = {}
        self._open: dict[str, SeasonOrder] = {}
        self._held: dict[str, list[int]] = {}  # each line's sublot, by its place in `_free`

    def reserve(self, morning: Morning) -> set[str]:
        for lot in morning.classified:
            self._free.setdefault(lot.product, []).extend(lot.sublots)
        self._open |= {order.name: order for order in morning.orders}
        queue = list(self._open.values())
        if self._rebuilds:
            self._give_back(list(self._held))
            queue.sort(key=lambda order: order.due)
        for order in queue:
            if order.name not in self._held:
                self._take(order)
        return set(self._held)

    def close(self, day: int, shipped: list[str], cancelled: list[str]) -> None:
        self._give_back([name for name in cancelled if name in self._held])
        for name in shipped + cancelled:
            self._held.pop(name, None)
            del self._open[name]

    def _take(self, order: SeasonOrder) -> None:
        places = []
        for product, boxes, _ in order.lines:  # which are all of different products
            shelf = self._free.get(product, [])
            if not (fitting := [left for left in shelf if left >= boxes]):
                return
            places.append(shelf.index(min(fitting)))
        self._held[order.name] = places
        self._shift(order.name, -1)

    def _give_back(self, names: list[str]) -> None:
        for name in names:
            self._shift(name, +1)
            del self._held[name]

    def _shift(self, name: str, sign: int) -> None:
        for line, place in zip(self._open[name].lines, self._held[name], strict=True):
            self._free[line.product][place] += sign * line.boxes


class Relot:
    """The real engine, of which it sees only the published events."""

    def __init__(self, rules: Rules, optimizer: Optimizer, *, with_plans: bool = True) -> None:
        self.alarmed: dict[str, int] = {}  # the day of each order's first alarm
        self.released: Counter[str] = Counter()  # lines, by reason
        self._engine = Engine("season", rules, optimizer)
        self._with_plans = with_plans
        self._ids = count()
        self._lines: Counter[str] = Counter()

    def reserve(self, morning: Morning) -> set[str]:
        self._send(morning.day, list(self._events(morning)))
        return set(+self._lines)

    def close(self, day: int, shipped: list[str], cancelled: list[str]) -> None:
        picking = [inputs.OrderLocked(order=name) for name in shipped]
        leaving = [inputs.OrderShipped(order=name) for name in shipped]
        self._send(day, [*picking, *leaving, *(inputs.OrderCancelled(order=n) for n in cancelled)])

    def false_alarms(self, score: Score) -> float:
        alarmed = [order.name for order in score.due if order.name in self.alarmed]
        return len(score.on_time.intersection(alarmed)) / max(1, len(alarmed))

    def misses_foreseen(self, score: Score) -> float:
        missed = [order for order in score.due if order.name not in score.on_time]
        in_time = (
            self.alarmed.get(order.name, 10**6) <= max(order.arrives, order.due - _NOTICE)
            for order in missed
        )
        return sum(in_time) / max(1, len(missed))

    def taken_back(self) -> float:
        """Reserved lines that the warehouse had to give up, for each that it shipped."""
        needless = self.released.total() - self.released["shipped"] - self.released["cancelled"]
        return needless / max(1, self.released["shipped"])

    def _events(self, morning: Morning) -> Iterator[inputs.Input]:
        for lot in morning.planned if self._with_plans else ():
            quantity, day = Decimal(lot.planned), _date(lot.planned_for)
            yield inputs.LotPlanned(lot=lot.name, product=lot.product, quantity=quantity, date=day)
        for lot in morning.classified:
            sublots = [
                inputs.ClassifiedSublot(tone=f"{lot.name}/{number}", quantity=Decimal(boxes))
                for number, boxes in enumerate(lot.sublots)
            ]
            yield inputs.LotClassified(lot=lot.name, product=lot.product, sublots=sublots)
            if self._with_plans:
                yield inputs.LotClosed(lot=lot.name)
        for order in morning.orders:
            lines = [
                inputs.OrderLine(line=n, product=p, quantity=Decimal(boxes), amount=Decimal(amount))
                for n, (p, boxes, amount) in enumerate(order.lines, 1)
            ]
            yield inputs.OrderCommitted(order=order.name, due_date=_date(order.due), lines=lines)

    def _send(self, day: int, events: list[inputs.Input]) -> None:
        bodies = (encode_input(input_event("season", str(next(self._ids)), e)) for e in events)
        batch = [receive(body, Where("season"), 0) for body in bodies]
        while batch or self._engine.is_behind(_date(day)):
            commit = self._engine.step(batch, _date(day), datetime.now(UTC), lambda _: None)
            del batch[: len(commit.receipts)]
            for published in commit.events:
                self._follow(day, msgspec.json.decode(published.body))

    def _follow(self, day: int, event: dict[str, Any]) -> None:
        data = event["data"]
        match event["type"]:
            case "relot.reservation.assigned":
                self._lines[data["order"]] += 1
            case "relot.reservation.released":
                self._lines[data["order"]] -= 1
                self.released[data["reason"]] += 1
            case "relot.order.unservable":
                self.alarmed.setdefault(data["order"], day)
            case "relot.event.rejected":
                raise AssertionError(f"the season sent a bad event: {data}")


def _date(day: int) -> date:
    return FIRST_DAY + timedelta(day)
