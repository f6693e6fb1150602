"""A whole order book, shipped from by a warehouse while a polled ERP is behind it or ahead.

python -m tests.simulation.given_book FOLDER, with orders.csv and stock.csv in it
"""

import argparse
import json
import random
from collections import Counter
from datetime import UTC, date, datetime
from pathlib import Path

from relot.domain.outputs import Where
from relot.engine.engine import Engine
from relot.engine.received import receive
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.service.settings import Settings
from relot.tables.read import read_book
from tests.simulation import dock, yard
from tests.simulation.at_rest import compare
from tests.simulation.auditor import Auditor
from tests.simulation.erp import SHAPES
from tests.simulation.plant import Plant, Plants
from tests.simulation.run import Calendar
from tests.simulation.truth import Line, Order

MIX = {dock.pick: 10, dock.put_back: 1, dock.ship: 12, yard.hold: 2, yard.release: 1}


def play(book, today, shape, seed=0, polls=20, between=25):
    """`between` is how much happens from one poll to the next. Returns what came up."""
    plant = Plant("main", random.Random(seed), MIX, shape)
    plants, auditor = Plants(plant), Auditor({"main": plant}, is_small=False)
    settings = Settings(today=today)
    calendar = Calendar(today, settings.planning_days, settings.delivery_days)
    engine = Engine("book", settings.rules(), Optimizer(Highs(), time_limit=10))

    def step(lines):
        batch = [receive(line.encode(), Where("", n), 0) for n, line in enumerate(lines, 1)]
        published = []
        while batch:
            commit = engine.step(batch, today, datetime.now(UTC), lambda commit: None)
            published += [json.loads(event.body) for event in commit.events]
            del batch[: len(commit.receipts)]
        auditor.review(calendar, lines, published)
        plants.hear(auditor.warehouse, published)
        compare(engine.sites["main"].portfolio, auditor.sites["main"], auditor.seen)

    plant.turn_to(today)
    plant.open_with(*_contents(book))
    step(plant.senders.take())
    for _ in range(polls):
        for _ in range(between):
            plant.play_one()
        plant.erp.poll()
        step(plant.senders.take())
    plant.catch_up()
    step(plant.senders.take())
    shipped = sum(sum(fact.loaded.values()) for fact in plant.facts)
    return auditor.seen + Counter({"quantity shipped": round(shipped)})


def _contents(book):
    boxes = {
        f"{each.product}/{each.tone or '-'}/{each.caliber or '-'}/{each.grade or 1}": each.quantity
        for each in book.stock
    }
    orders = [
        Order(order.order, order.due_date, {ln.line: _line(ln) for ln in order.lines if ln.stocked})
        for order in book.orders
    ]
    return boxes, orders


def _line(line):
    kind = line.tone, line.caliber, line.grade or "1"
    return Line(line.product, line.quantity, line.amount, *kind, line.due_date)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--today", type=date.fromisoformat, default=date(2027, 1, 1))
    parser.add_argument("--shape", choices=SHAPES, action="append", help="default: each in turn")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--polls", type=int, default=20)
    given = parser.parse_args()
    book = read_book(given.folder / "orders.csv", given.folder / "stock.csv")
    for shape in given.shape or SHAPES:
        seen = play(book, given.today, shape, given.seed, given.polls)
        print(f"{shape}: no breach")
        for name, count in sorted(seen.items()):
            print(f"{count:>12,}  {name}", flush=True)


if __name__ == "__main__":
    main()
