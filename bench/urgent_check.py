"""The most urgent deliveries that can be served, found without relot's engine or optimiser."""

from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from math import inf
from typing import NamedTuple

from bench.paper_model import PaperModel, Row, solve_cold
from relot.domain.placing.fit import suits
from relot.domain.portfolio import Portfolio


class _Need(NamedTuple):
    delivery: str
    quantity: Decimal
    sublots: tuple[int, ...]


class _Product(NamedTuple):
    """The urgent demand for a product, and its stock less what locked deliveries hold."""

    needs: tuple[_Need, ...]
    room: tuple[Decimal, ...]


class UrgentCheck:
    """It looks at a product again only when told to, or ten thousand checks would take hours."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._hard: dict[str, _Product] = {}

    def refresh(self, products: Iterable[str] | None = None) -> None:
        for name in (
            [*self._hard, *self._portfolio.placing.demand] if products is None else products
        ):
            self._hard[name] = self._survey(name)
            if _first_fit_works(self._hard[name]):
                del self._hard[name]

    def fewest_unserved(self) -> int:
        needs = [need for product in self._hard.values() for need in product.needs]
        hopeless = {need.delivery for need in needs if not need.sublots}
        rest = (
            _Product(tuple(need for need in needs if need.delivery not in hopeless), room)
            for needs, room in self._hard.values()
        )
        contested = tuple(product for product in rest if not _first_fit_works(product))
        return len(hopeless) + _fewest_left_out(contested)

    def _survey(self, product: str) -> _Product:
        shelf = self._portfolio.stock.shelves.get(product, [])
        room = tuple(
            sublot.usable - sum(line.quantity for line in sublot.holders if line.delivery.pinned)
            for sublot in shelf
        )
        needs = tuple(
            _Need(
                line.delivery.order.id,
                line.quantity,
                tuple(
                    n for n, s in enumerate(shelf) if suits(line, s) and line.quantity <= room[n]
                ),
            )
            for line in self._portfolio.placing.demand.get(product, ())
            if line.delivery.urgent and not line.delivery.locked
        )
        return _Product(needs, room)


@lru_cache(10_000)
def _first_fit_works(product: _Product) -> bool:
    left = list(product.room)
    for need in sorted(product.needs, key=lambda need: -need.quantity):
        sublot = next((n for n in need.sublots if left[n] >= need.quantity), None)
        if sublot is None:
            return False
        left[sublot] -= need.quantity
    return True


@lru_cache(10)
def _fewest_left_out(products: tuple[_Product, ...]) -> int:
    model = PaperModel()
    deliveries = dict.fromkeys(need.delivery for product in products for need in product.needs)
    served = {delivery: model.variable(1) for delivery in deliveries}
    for needs, room in products:
        loads: list[dict[int, float]] = [{} for _ in room]
        for need in needs:
            columns = {sublot: model.variable() for sublot in need.sublots}
            model.rows.append(
                Row(dict.fromkeys(columns.values(), 1) | {served[need.delivery]: -1}, 0, 0)
            )
            for sublot, column in columns.items():
                loads[sublot][column] = float(need.quantity)
        model.rows += [
            Row(load, -inf, float(left)) for load, left in zip(loads, room, strict=True) if load
        ]
    return len(served) - round(solve_cold(model, inf, gap=0).objective) if served else 0
