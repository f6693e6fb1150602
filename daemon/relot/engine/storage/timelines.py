"""Format 2's timelines and hold histories, turned into journals. This must never change."""

from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec
from msgspec import Struct

from relot.domain.orders.shipments import followed
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.stock.journal import Journal, Opening
from relot.domain.stock.movements import NO_TIME, Movement
from relot.domain.values import ZERO

KINDS = "timeline", "holds"


class _Step(Struct):
    """Of either kind of entry."""

    time: datetime
    kind: Any = "change"
    key: SublotKey | None = None
    name: str = ""
    quantity: Decimal | None = None
    to: SublotKey | None = None
    mark: str = ""  # on a change, that a relabel brought it
    is_doubted: bool = False
    is_timed: bool = True


class _Timeline(Struct):
    start: Decimal = ZERO
    end: Decimal = ZERO
    movements: list[_Step] = []
    forgotten_until: datetime | None = None
    forgotten_count: datetime | None = None


class _History(Struct):
    start: list[tuple[SublotKey, dict[str, Decimal | None]]] = []
    steps: list[_Step] = []
    forgotten_until: datetime | None = None


class _Record(Struct):
    timeline: _Timeline = msgspec.field(default_factory=_Timeline)
    history: _History | None = None


def migrate(portfolio: Portfolio, values: dict[str, dict[str, bytes]]) -> set[str]:
    """Returns the orders whose shipments it has changed."""
    timelines: dict[str, dict[SublotKey, _Timeline]] = {}
    for name, value in sorted(values.get("timeline", {}).items()):
        key = msgspec.json.decode(name, type=SublotKey)
        timelines.setdefault(key.product, {})[key] = _decode(value).timeline
    histories = {name: _decode(value).history for name, value in values.get("holds", {}).items()}
    for product in sorted(timelines.keys() | histories.keys()):
        history = histories.get(product) or _History(
            [(key, {**holds}) for key, holds in portfolio.stock.held(product).items()]
        )
        journal = _journal(portfolio, timelines.get(product, {}), history)
        portfolio.journals.restore(product, journal)
    return _trace_shipments(portfolio)


def _decode(value: bytes) -> _Record:
    return msgspec.json.decode(value, type=_Record)


def _journal(
    portfolio: Portfolio, timelines: dict[SublotKey, _Timeline], history: _History
) -> Journal:
    steps = [(key, step) for key, own in timelines.items() for step in _own(portfolio, key, own)]
    # A relabel with a time is in its timeline too. One with none is there as a change and a count.
    steps += [(step.key, step) for step in history.steps if step.key and not step.to]
    keys = {*timelines, *dict(history.start), *(k for key, s in steps for k in (key, s.to) if k)}
    journal = Journal()
    for key in sorted(keys):
        own = timelines.get(key) or _Timeline(forgotten_until=portfolio.journals.forgotten_until)
        times = filter(None, [own.forgotten_until, history.forgotten_until])
        journal.openings[key] = Opening(
            key,
            own.start if key in timelines else portfolio.stock.on_hand(key),
            dict(history.start).get(key, {}),
            forgotten_until=max(times, default=None),
            counted=own.forgotten_count,
        )
    for key, step in sorted(steps, key=lambda each: each[1].time):
        portfolio.journals.movements += 2
        quantity, arrived = (
            None if step.to else step.quantity,
            None if step.is_timed else portfolio.today,
        )
        movement = Movement(
            portfolio.journals.movements, step.time, key, step.kind, quantity, step.name
        )
        movement.to, movement.arrived, movement.reported = step.to, arrived, step.is_doubted
        journal.insert(movement)
    _agree(portfolio, journal)
    return journal


def _own(portfolio: Portfolio, key: SublotKey, timeline: _Timeline) -> list[_Step]:
    """Events with no time had not entered the timeline yet. They count as early as they can."""
    steps = [step for step in timeline.movements if step.kind != "change" or not step.mark]
    if untimed := portfolio.stock.on_hand(key) - timeline.end:
        last = max((step.time for step in steps if step.kind != "change"), default=NO_TIME)
        steps.append(_Step(last, quantity=untimed, is_timed=False))
    return steps


def _agree(portfolio: Portfolio, journal: Journal) -> None:
    """Equal times may leave the sequence open. Then the stock stands, and its past is forgotten."""
    shelf, _ = journal.replay()
    held = {
        key: holds for each in shelf for key, holds in portfolio.stock.held(each.product).items()
    }
    now = {key: (portfolio.stock.on_hand(key), {**held.get(key, {})}) for key in shelf}
    if any((goods.on_hand, goods.holds) != now[key] for key, goods in shelf.items()):
        journal.fold(journal.movements)
        for key, opening in journal.openings.items():
            opening.on_hand, opening.holds = now[key]


def _trace_shipments(portfolio: Portfolio) -> set[str]:
    """They had only the code that their goods have now. Find one that they may have left by."""
    changed = set()
    relabels = {product: journal.relabels() for product, journal in portfolio.journals.items()}
    for order in portfolio.orders.values():
        for line in order.lines:
            if not (line.shipments and (own := relabels.get(line.product))):
                continue
            traced = []
            for each in (s._replace(number=portfolio.journals.movements) for s in line.shipments):
                origins = [*(m.key for m in own), each.key] if each.key else []
                tried = (followed(each._replace(origin=key), own, line.follows) for key in origins)
                traced.append(next((one for one in tried if one.key == each.key), each))
            line.shipments = tuple(traced)
            changed.add(order.id)
    return changed
