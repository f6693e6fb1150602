"""The verb that relabels a whole sublot, and all that goes along with its goods."""

from collections.abc import Iterator
from datetime import datetime

from relot.domain.common import Common
from relot.domain.orders import Line, Order
from relot.domain.orders.groups import Groups
from relot.domain.orders.orders import Orders
from relot.domain.orders.shipments import followed
from relot.domain.placing import fit
from relot.domain.placing.places import Placing
from relot.domain.stock import SublotKey
from relot.domain.stock.journals import Journals
from relot.domain.stock.movements import Movement
from relot.domain.stock.shelves import Stock


class Relabels:
    def __init__(
        self,
        common: Common,
        stock: Stock,
        journals: Journals,
        placing: Placing,
        orders: Orders,
        groups: Groups,
    ) -> None:
        self._common = common
        self._stock = stock
        self._journals = journals
        self._placing = placing
        self._orders = orders
        self._groups = groups
        journals.before_forgetting = self._rename_origins

    def relabel(self, key: SublotKey, to: SublotKey, time: datetime | None) -> None:
        # A later relabel of this code may have come first, and then did not really get the goods.
        taken_for = self._journals.names_since(key, time)[-1]
        self._journals.move_all(key, to, time)
        now, relabels = (
            self._journals.names_since(to, time)[-1],
            self._journals[key.product].relabels(),
        )
        followers: dict[Order, None] = {}
        for order, line in self._begun(key.product):
            shipments = tuple(followed(each, relabels, line.follows) for each in line.shipments)
            is_meant = line.delivered_from in (key, taken_for) and line.follows(key, now)
            if shipments != line.shipments or is_meant:
                self._orders.touch(order)
                line.shipments = shipments
                line.delivered_from = now if is_meant else line.delivered_from
                line.sum_up()
                self._keep_to_its_goods(line)
                followers[order] = None
        for order in followers:
            self._groups.index(order)
        self._groups.follow(key, now)
        for old in dict.fromkeys([key, taken_for]):
            if old != now:
                self._move_holders(old, now, time)

    def _begun(self, product: str) -> Iterator[tuple[Order, Line]]:
        for order in self._orders.values():
            for line in order.lines:
                if line.product == product and (line.shipments or line.delivered_from):
                    yield order, line

    def _keep_to_its_goods(self, line: Line) -> None:
        if line.sublot and line.shipped_from and line.sublot.key != line.shipped_from:
            self._move(line, line.shipped_from)

    def _move_holders(self, key: SublotKey, to: SublotKey, time: datetime | None) -> None:
        old, new = self._stock.sublot(key), self._stock.sublot(to)
        for line in self._placing.ranked(old.holders):
            # Goods that came after the relabel are still under the old code.
            is_picked_since = line.delivery.locked and line.delivery.order.has_later("lock", time)
            if not ((is_picked_since or not fit.fits(line, new)) and fit.options(line, [old])):
                self._move(line, to)

    def _move(self, line: Line, to: SublotKey) -> None:
        if fit.suits(line, new := self._stock.sublot(to)):
            self._placing.place(line.delivery, {line: new}, "relabelled")
            self._placing.prefer(line, new)
        else:
            self._placing.evict(line)

    def _rename_origins(self, product: str, oldest: list[Movement]) -> None:
        """Once a relabel is forgotten, goods count as having left under their new code."""
        relabels = [each for each in oldest if each.to]
        for order, line in self._begun(product) if relabels else ():
            then = (followed(each, relabels, line.follows).key for each in line.shipments)
            shipments = tuple(
                each._replace(origin=None if key == each.key else key)
                for each, key in zip(line.shipments, then, strict=True)
            )
            self._orders.note_booked(order, line, shipments)
