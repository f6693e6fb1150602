"""A portfolio as it was between two decisions, to go back to exactly.

It puts values back and runs no verb, as no verb has an exact inverse: a lock may break, a dict
has a sequence that decides ties, and 1.5 taken off 10 and added again is written 10.0.
"""

from array import array
from collections.abc import Iterable
from itertools import chain
from operator import is_
from typing import Any

from relot.domain.changes import Changes
from relot.domain.orders import Order
from relot.domain.placing.tie import Tie
from relot.domain.portfolio import Portfolio
from relot.domain.tally import Tally


class Savepoint:
    """It names no field and no verb, so a new one needs no line here.

    Each part goes on with copies of its own containers. What is in those is kept once it is about
    to change: an order when a verb touches it, and all that there is of a product likewise.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._kept: set[Order | Tie | str] = set()
        self._fields: list[tuple[object, dict[str, object]]] = []
        self._contents: list[tuple[Any, Any]] = []
        for part in (*vars(portfolio).values(), portfolio.lots.experience):
            self._fields.append((part, own := _fields(part)))
            for name, value in own.items():
                if isinstance(value, dict | list | set | array | Tally):
                    setattr(part, name, value[:] if isinstance(value, array) else value.copy())
        portfolio.common.changes, portfolio.common.keep = Changes(), self._keep

    def go_back(self) -> None:
        for thing, own in reversed(self._fields):
            for name, value in own.items():
                setattr(thing, name, value)
        for container, was in reversed(self._contents):
            # Only if it has changed, as a view that is still being sent may share it.
            if len(container) != len(was) or not all(map(is_, _flat(container), _flat(was))):
                container.clear()
                (container.update if isinstance(container, dict) else container.extend)(was)

    def _keep(self, what: Order | Tie | str) -> None:
        if what in self._kept:
            return
        self._kept.add(what)
        if isinstance(what, Tie):
            self._keep_fields([what])
            return
        if isinstance(what, Order):
            self._keep_fields([what, *what.deliveries, *what.lines])
            for line in what.lines:
                self._keep(line.product)
            return
        stock, lots = self._portfolio.stock, self._portfolio.lots
        shelf, coming = stock.shelves.get(what, []), stock.coming.get(what, [])
        self._keep_contents([shelf, coming, self._portfolio.placing.demand.get(what)])
        self._keep_fields([*shelf, *coming, *lots.of(what)])
        if journal := self._portfolio.journals.get(what):
            self._keep_fields([journal, *journal.openings.values()])

    def _keep_fields(self, things: Iterable[object]) -> None:
        for thing in things:
            self._fields.append((thing, own := _fields(thing)))
            self._keep_contents(own.values())

    def _keep_contents(self, values: Iterable[Any]) -> None:
        for each in values:
            if type(each) in (dict, list):
                self._contents.append((each, each.copy()))
                if type(each) is dict and each and type(next(iter(each.values()))) in (dict, list):
                    self._keep_contents(each.values())


def _fields(thing: Any) -> dict[str, object]:
    names = getattr(thing, "__struct_fields__", None) or getattr(thing, "__slots__", None)
    return {name: getattr(thing, name) for name in names} if names else dict(vars(thing))


def _flat(container: Any) -> Iterable[object]:
    return chain(container, container.values()) if isinstance(container, dict) else container
