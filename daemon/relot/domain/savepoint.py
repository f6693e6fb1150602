"""A portfolio as it was between two decisions, to go back to exactly.

It puts values back and runs no verb, as no verb has an exact inverse: a lock may break, a dict
has a sequence that decides ties, and 1.5 taken off 10 and added again is written 10.0.
"""

from array import array
from collections.abc import Callable, Iterable
from functools import cache
from itertools import chain
from operator import attrgetter, is_
from typing import Any

from relot.domain.changes import Changes
from relot.domain.orders import Order
from relot.domain.portfolio import Portfolio
from relot.domain.tally import Tally

_MUTABLE = {dict, list}


class Savepoint:
    """The portfolio goes on with copies of its own containers.

    What is in them is kept only once it is about to change: an order when a verb touches it, and
    with it the products of its lines. Call `keep_product` before adding to a product's stock.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._own = dict(vars(portfolio))
        self._kept: set[Order | str] = set()
        self._fields: list[tuple[Any, tuple[object, ...]]] = []
        self._contents: list[tuple[Any, Any]] = []
        self._sublots = len(portfolio.sublots)
        for name, value in self._own.items():
            if value is portfolio.sublots:  # by far the largest, and it nearly always only grows
                continue
            if isinstance(value, dict | list | set | Tally):
                setattr(portfolio, name, value.copy())
            elif isinstance(value, array):
                setattr(portfolio, name, value[:])
        portfolio.changes, portfolio.before_touch = Changes(), self._keep_order

    def keep_product(self, product: str) -> None:
        if product not in self._kept:
            self._kept.add(product)
            portfolio = self._portfolio
            shelf, coming = portfolio.shelves.get(product, []), portfolio.coming.get(product, [])
            if any(sublot.on_hand <= 0 for sublot in shelf):  # it may end up empty, and be dropped
                portfolio.sublots = portfolio.sublots.copy()
            self._keep_contents([shelf, coming, portfolio.demand.get(product)])
            self._keep([*shelf, *coming])
            self._keep(portfolio.lots[name, product] for name in {part.lot for part in coming})

    def go_back(self) -> None:
        for name, value in self._own.items():
            setattr(self._portfolio, name, value)
        while len(self._portfolio.sublots) > self._sublots:
            self._portfolio.sublots.popitem()
        for thing, values in self._fields:
            names, values_of = _fields_of(thing.__class__)
            if not all(map(is_, values_of(thing), values)):
                for name, value in zip(names, values, strict=True):
                    setattr(thing, name, value)
        for container, was in self._contents:
            # Only if it has changed, as a view that is still being sent may share it.
            if len(container) != len(was) or (
                was and not all(map(is_, _flat(container), _flat(was)))
            ):
                container.clear()
                (container.update if isinstance(container, dict) else container.extend)(was)

    def _keep_order(self, order: Order) -> None:
        if order not in self._kept:
            self._kept.add(order)
            self._keep([order, *order.deliveries, *order.lines])
            for line in order.lines:
                self.keep_product(line.product)

    def _keep(self, things: Iterable[Any]) -> None:
        fields = [(thing, _fields_of(thing.__class__)[1](thing)) for thing in things]
        self._fields += fields
        self._keep_contents(chain.from_iterable(values for _, values in fields))

    def _keep_contents(self, values: Iterable[Any]) -> None:
        self._contents += [(each, each.copy()) for each in values if type(each) in _MUTABLE]


@cache
def _fields_of(kind: Any) -> tuple[tuple[str, ...], Callable[[Any], tuple[object, ...]]]:
    """All those of a struct or of a class with slots, so that a new one needs no line here."""
    names = getattr(kind, "__struct_fields__", None) or kind.__slots__
    return names, attrgetter(*names)


def _flat(container: Any) -> Iterable[object]:
    return chain(container, container.values()) if isinstance(container, dict) else container
