"""The verbs that change what has shipped, and where from."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from functools import partial
from itertools import takewhile

from relot.domain import fit, shipments
from relot.domain.orders import Line, Order
from relot.domain.portfolio.orders import Orders
from relot.domain.shipments import Shipment, Shipments
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

Pick = tuple[Line, SublotKey, Decimal]  # a negative quantity comes back

_NOT_EXPORTED = "lock", "unlock", "credit"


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
        self._revise_former(order, {ln: key for ln, key, left in picks if left > ZERO}, time)
        was_on = {line: own.key for line, _, _ in picks if (own := line.sublot) and not own.comes}
        for line, key, quantity in picks:
            own = line.sublot
            left = own.usable - quantity if own else ZERO
            self._vacate(line)
            up_to = max(line.shipped_by(time), ZERO) + quantity if is_rest and time else None
            was_on.setdefault(line, self._book(order, line, Shipment(time, quantity, key, up_to)))
            for correction in shipments.corrections(line.shipments, time):
                self._book(order, line, correction)
            # It needs less, yet its sublot may not have lost as much: the goods came from another,
            # or a later count lacked them already.
            if line in known and (not own or own.usable > left or is_reversal):
                self._ease(line.delivery, surely=True)
        # A complete export lacked it for having shipped, and not for being cancelled.
        was_done = order.has_later("absence", time) and order.had_shipped(order.times["absence"])
        if was_done:
            del order.times["absence"], order.times["cancellation"]
        if was_done or (is_reversal and order.status == "shipped"):
            order.status, order.closed_on = "open", None
        self._regroup(order, {})
        for line, key in was_on.items():
            if line.quantity and fit.suits(line, sublot := self.sublot(line.shipped_from or key)):
                if line.delivery.covered:
                    self.place(line.delivery, {line: sublot}, None)
                elif is_reversal:
                    self.prefer(line, sublot)

    def note_delivered(self, order: Order, lines: Mapping[Line, Shipments]) -> None:
        """What an export says has shipped of an order with no terms."""
        self.note_export(order, "open and delivered")
        order.lines = list(dict.fromkeys([*order.lines, *lines]))
        for line, all_of_them in lines.items():
            _set_shipments(line, all_of_them)
        self._regroup(order, {})

    def follow(self, key: SublotKey, to: SublotKey, time: datetime | None) -> None:
        """The sublot has been relabelled, and all that refers to its goods goes along."""
        for order in self.orders.values():
            for line in order.lines:
                has_left = line.shipments and any(each.key == key for each in line.shipments)
                if has_left and line.follows(key, to):
                    self._touch_order(order)
                    _set_shipments(line, shipments.relabelled(line.shipments, key, to, time))
        old, new = self.sublot(key), self.sublot(to)
        for line in sorted(old.holders, key=lambda line: (self.rank(line.delivery), line.id)):
            # Goods that came after the relabel are still under the old code.
            is_picked_since = line.delivery.locked and line.delivery.order.has_later("lock", time)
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
        self.all_planned = None
        if not time:  # or else the export's counts replace what came before
            self._forget_all_movements()
        for order in self.orders.values():
            if order.has_later("terms", time):
                continue
            self._touch_order(order)
            order.version = None
            order.times = {k: t for k, t in order.times.items() if time and k in _NOT_EXPORTED}
            if any(line.shipments for line in order.lines):
                self._withdraw(order, "edited")
                for line in order.lines:
                    _set_shipments(line, tuple(s for s in line.shipments if s.is_after(time)))
                self._regroup(order, {})
                for delivery in order.deliveries:  # so that the repair decides who gives way
                    if delivery.covered:
                        homes = {line: line.home for line in delivery.lines if line.home}
                        self.place(delivery, homes, None)

    def forget_closed_orders(self, until: datetime | None) -> None:
        """After `forget_until`. Those of which something is still known stay."""
        for order in list(self.orders.values()):
            is_known = order.has_later("terms", until)
            has_shipped = any(line.shipments for line in order.lines)
            if not (order.status == "open" or order.credit_hold or is_known or has_shipped):
                self.forget(order)

    def _book(self, order: Order, line: Line, shipment: Shipment) -> SublotKey:
        """Returns the code that the goods have now."""
        time, quantity, key, _ = shipment
        assert key, "an export's shipments are not booked"
        self.add(key, -quantity, time)
        *_, key = takewhile(partial(line.follows, key), self.names_since(key, time))
        was = line.shipped
        others = shipments.accounted_for(line.shipments, shipment)
        _set_shipments(line, shipments.with_shipment(others, shipment._replace(key=key)))
        if order.has_later("export", time):  # its open quantity lacked the shipment already
            more, exported = line.shipped - was, order.times["export"]
            line.ordered = max(line.ordered + more, ZERO)
            line.shipments = shipments.with_more_ordered(line.shipments, more, exported)
        return key


def _set_shipments(line: Line, all_of_them: Shipments) -> None:
    line.shipments, line.shipped = all_of_them, shipments.shipped_by(all_of_them, None)
    line.shipped_from = shipments.latest_source(all_of_them)
