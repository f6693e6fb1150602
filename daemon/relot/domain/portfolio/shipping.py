"""The verbs that change what has shipped, and where from."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from functools import partial
from itertools import takewhile

from relot.domain import fit
from relot.domain.orders import Line, Order
from relot.domain.portfolio.orders import Orders
from relot.domain.shipments import Shipment, corrections, latest_source, relabelled, with_shipment
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

Pick = tuple[Line, SublotKey, Decimal]  # a negative quantity comes back


class Shipping(Orders):
    def ship(
        self, order: Order, picks: Iterable[Pick], time: datetime | None, is_rest: bool = False
    ) -> None:
        """Book goods that have left or come back. The rest of each line stays on their sublot.

        `is_rest` says that the warehouse gave no quantities, only that all had left.
        """
        self._touch_order(order)
        picks = list(picks)
        is_reversal = any(quantity < ZERO for _, _, quantity in picks)
        for delivery in order.deliveries:
            self._touch(delivery, "reversed" if is_reversal else "shipped")
            self._leave(delivery)
        known = set(order.lines)
        order.lines += dict.fromkeys(line for line, _, _ in picks if line not in known)
        was_on = {line: own.key for line, _, _ in picks if (own := line.sublot) and not own.comes}
        for line, key, quantity in picks:
            own = line.sublot
            left = own.usable - quantity if own else ZERO
            self._vacate(line)
            up_to = line.ordered if is_rest and time else None
            was_on.setdefault(line, self._book(order, line, Shipment(time, quantity, key, up_to)))
            for correction in corrections(line.shipments, time):
                self._book(order, line, correction)
            # It needs less, yet its sublot may not have lost as much: the goods came from another,
            # or a later count lacked them already.
            if line in known and (not own or own.usable > left or is_reversal):
                self._ease(line.delivery, surely=True)
        if is_reversal and order.status == "shipped":
            order.status, order.closed_on = "open", None
        self._regroup(order, {})
        for line, key in was_on.items():
            if line.quantity and fit.suits(line, sublot := self.sublot(line.shipped_from or key)):
                if line.delivery.covered:
                    self.place(line.delivery, {line: sublot}, None)
                elif is_reversal:
                    self.prefer(line, sublot)

    def follow(self, key: SublotKey, to: SublotKey, time: datetime | None) -> None:
        """The sublot has been relabelled, and all that refers to its goods goes along."""
        for order in self.orders.values():
            for line in order.lines:
                has_left = line.shipments and any(each.key == key for each in line.shipments)
                if has_left and line.follows(key, to):
                    self._touch_order(order)
                    line.shipments = relabelled(line.shipments, key, to, time)
                    line.shipped_from = line.shipped_from and latest_source(line.shipments)
        old, new = self.sublot(key), self.sublot(to)
        for line in sorted(old.holders, key=lambda line: (self.rank(line.delivery), line.id)):
            # Goods that came after the relabel are still under the old code.
            is_picked_since = line.delivery.locked and _was_locked_after(line.delivery.order, time)
            if (is_picked_since or not fit.fits(line, new)) and fit.options(line, [old]):
                continue
            if fit.suits(line, new):
                self.place(line.delivery, {line: new}, "relabelled")
                self.prefer(line, new)
            else:
                self.evict(line)

    def forget_until(self, time: datetime | None) -> None:
        """So that nothing from before an export overrules it. With no time, that is everything.

        Locks and holds stay, as no export has them.
        """
        if not time:  # or else the export's counts replace what came before
            self._forget_all_movements()
        for order in self.orders.values():
            if time and order.times.get("terms", time) > time:
                continue
            self._touch_order(order)
            order.version = None
            order.times = {k: t for k, t in order.times.items() if time and k in ("lock", "credit")}
            if any(line.shipments for line in order.lines):
                self._withdraw(order, "edited")
                for line in order.lines:
                    line.shipments = tuple(each for each in line.shipments if each.is_after(time))
                    line.shipped = sum((each.quantity for each in line.shipments), ZERO)
                    line.shipped_from = latest_source(line.shipments)
                self._regroup(order, {})

    def forget_closed_orders(self, until: datetime | None) -> None:
        """After `forget_until`. Those of which something is still known stay."""
        for order in list(self.orders.values()):
            is_known = until and order.times.get("terms", until) > until
            has_shipped = any(line.shipments for line in order.lines)
            if not (order.status == "open" or order.credit_hold or is_known or has_shipped):
                self.forget(order)

    def _book(self, order: Order, line: Line, shipment: Shipment) -> SublotKey:
        """Returns the code that the goods have now."""
        time, quantity, key, _ = shipment
        self.add(key, -quantity, time)
        *_, key = takewhile(partial(line.follows, key), self.names_since(key, time))
        line.shipped += quantity
        line.shipments = with_shipment(line.shipments, shipment._replace(key=key))
        line.shipped_from = latest_source(line.shipments) if line.shipped > ZERO else None
        if time and time < order.times.get("export", time):  # its open quantity lacked it already
            line.ordered = max(line.ordered + quantity, ZERO)
        return key


def _was_locked_after(order: Order, time: datetime | None) -> bool:
    return time is not None and order.times.get("lock", time) > time
