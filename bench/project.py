"""A project of 200 call-offs in the plant's stream: how long the other events take and wait."""

import random
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from statistics import median

from bench.beside import EVENTS_A_SECOND
from bench.live_site import LiveSite, p99
from relot.domain import inputs
from relot.domain.book import Book
from relot.domain.cloudevents import input_event
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.simulation.case_study import FIRST_DAY

CALL_OFFS = 200
_EVERY = 10  # of the plant's events, there is one of the project's
_TONES = {"J1": 0.6, "J2": 0.8, "J3": 0.9}  # each as a share of what the project needs


def measure(book: Book, seed: int) -> dict[str, str]:
    events = list(_project(book, random.Random(seed)))
    _, calm, _ = _play(book, seed, [None] * len(events))
    site, busy, own = _play(book, seed, events)
    served = sum(site.portfolio.orders[f"call-off {n}"].served for n in range(CALL_OFFS))
    figures = {}
    for name, usual, slow in zip(("own time", "with waiting"), calm, busy, strict=True):
        figures[f"Other events, {name}: p99 when calm, p99, ratio"] = (
            f"{1e3 * p99(usual):.1f} ms, {1e3 * p99(slow):.1f} ms, {p99(slow) / p99(usual):.2f}×"
        )
    times = (f"{1e3 * summary(own):.1f} ms" for summary in (median, p99, max))
    return figures | {
        "The project's events: median, p99, longest": ", ".join(times),
        "Call-offs served at the end": f"{served} of {CALL_OFFS}",
    }


def _play(
    book: Book, seed: int, events: list[inputs.Input | None]
) -> tuple[LiveSite, tuple[list[float], list[float]], list[float]]:
    """The waits are worked out as if the plant's events came at a steady rate, into one queue."""
    site = LiveSite(book, Optimizer(Highs(), time_limit=3), seed)
    times, waits, own, backlog = [], [], [], 0.0
    for number, step in enumerate(site.play(_EVERY * (len(events) + 1), turn_days=False)):
        backlog += step.seconds
        times.append(step.seconds)
        waits.append(backlog)
        turn, rest = divmod(number, _EVERY)
        if not rest and turn < len(events) and (data := events[turn]):
            own.append(site.step(input_event("project", str(turn), data)).seconds)
            backlog += own[-1]
        backlog = max(0, backlog - 1 / EVENTS_A_SECOND)
    return site, (times, waits), own


def _project(book: Book, rng: random.Random) -> Iterator[inputs.Input]:
    """It wants the best seller, outgrows one tone after another, and then has each put on hold."""
    [(product, _)] = Counter(ln.product for o in book.orders for ln in o.lines).most_common(1)
    quantities = [Decimal(rng.randint(20, 120)) for _ in range(CALL_OFFS)]
    for tone, share in _TONES.items():
        quantity = Decimal(int(int(sum(quantities)) * share))
        yield inputs.StockCounted(product=product, tone=tone, caliber="05", quantity=quantity)
    for number, quantity in enumerate(quantities):
        line = inputs.OrderLine(
            line="1", product=product, quantity=quantity, amount=18 * quantity, same_tone="site"
        )
        due_date = FIRST_DAY + timedelta(rng.randint(2, 120))
        yield inputs.OrderCommitted(
            order=f"call-off {number}", due_date=due_date, project="tower", lines=[line]
        )
    for tone in _TONES:
        yield inputs.StockHeld(product=product, tone=tone, caliber="05")
        yield inputs.StockReleased(product=product, tone=tone, caliber="05")
