"""Triggered re-solves on a site that also hears of its lots before they are fired."""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import count

from bench.live_site import LiveSite
from relot.domain import inputs
from relot.domain.book import Book
from relot.domain.cloudevents import Event, input_event
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.simulation.case_study import CALIBERS, FIRST_DAY, TONES

_LOTS_A_DAY = 1 / 64  # for each order of the book
_NOTICE = 21  # days


def resolve_seconds(book: Book, seed: int, events: int) -> list[float]:
    site = LiveSite(book, Optimizer(Highs(), time_limit=1), seed)
    return [
        step.seconds
        for step in site.play(events, _Kiln(book, seed).work_day)
        if step.event and any(decision.resolve for decision in step.commit.decisions)
    ]


class _Kiln:
    """It keeps three weeks of lots planned. Each comes on its day, in three tones."""

    def __init__(self, book: Book, seed: int) -> None:
        self._book = book
        self._rng = random.Random(seed)
        self._plans: dict[date, list[inputs.LotPlanned]] = {}
        self._ids = map(str, count())

    def work_day(self, today: date) -> Iterator[Event]:
        days = range(1 if today == FIRST_DAY else _NOTICE, _NOTICE + 1)
        news = [plan for ahead in days for plan in self._plan(today + timedelta(ahead))]
        for plan in self._plans.pop(today, ()):
            news += [self._classify(plan), inputs.LotClosed(lot=plan.lot)]
        return (input_event("kiln", next(self._ids), data) for data in news)

    def _plan(self, day: date) -> list[inputs.LotPlanned]:
        orders = self._rng.sample(self._book.orders, int(len(self._book.orders) * _LOTS_A_DAY))
        lines = [self._rng.choice(order.lines) for order in orders]
        self._plans[day] = [
            inputs.LotPlanned(
                lot=f"{day}/{number}",
                product=line.product,
                grade=line.grade,
                quantity=3 * line.quantity,
                date=day,
            )
            for number, line in enumerate(lines)
        ]
        return self._plans[day]

    def _classify(self, plan: inputs.LotPlanned) -> inputs.LotClassified:
        rng = self._rng
        cuts = sorted(Decimal(rng.randint(0, 100)) / 100 for _ in range(2))
        shares = cuts[0], cuts[1] - cuts[0], 1 - cuts[1]
        sublots = [
            inputs.ClassifiedSublot(
                tone=tone,
                caliber=rng.choice(CALIBERS),
                grade=plan.grade,
                quantity=round(plan.quantity * share, 2),
            )
            for tone, share in zip(rng.sample(TONES, 3), shares, strict=True)
        ]
        return inputs.LotClassified(lot=plan.lot, product=plan.product, sublots=sublots)
