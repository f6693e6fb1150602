"""The verbs that change what has shipped, and where from."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from functools import partial

from relot.domain.common import Common
from relot.domain.orders import Line, Order, shipments
from relot.domain.orders.orders import Orders
from relot.domain.orders.shipments import Shipment, Shipments
from relot.domain.placing import fit
from relot.domain.placing.places import Placing
from relot.domain.stock import SublotKey
from relot.domain.stock.erp import Erp
from relot.domain.stock.journals import Journals
from relot.domain.stock.lag import Lag
from relot.domain.stock.movements import Movement
from relot.domain.stock.shelves import Stock
from relot.domain.values import ZERO

Pick = tuple[Line, SublotKey, Decimal]  # a negative quantity comes back

_NOT_EXPORTED = "lock", "unlock", "credit"


class Shipping:
    def __init__(
        self,
        common: Common,
        stock: Stock,
        journals: Journals,
        erp: Erp,
        placing: Placing,
        orders: Orders,
    ) -> None:
        self._common = common
        self._stock = stock
        self._journals = journals
        self._erp = erp
        self._placing = placing
        self._orders = orders

    def ship(
        self, order: Order, picks: Iterable[Pick], time: datetime | None, is_rest: bool = False
    ) -> None:
        """Book goods that have left or come back. The rest of each line stays on their sublot.

        `is_rest` says that the warehouse gave no quantities, only that all had left.
        """
        self._orders.touch(order)
        picks = list(picks)
        is_reversal = any(quantity < ZERO for _, _, quantity in picks)
        for delivery in order.deliveries:
            self._placing.touch(delivery, "reversed" if is_reversal else "shipped")
            self._placing.leave(delivery)
        known = set(order.lines)
        order.lines += dict.fromkeys(line for line, _, _ in picks if line not in known)
        self._orders.revise_former(order, {ln: key for ln, key, left in picks if left > ZERO}, time)
        was_on = {line: own.key for line, _, _ in picks if (own := line.sublot) and not own.comes}
        for line, key, quantity in picks:
            own = line.sublot
            left = own.usable - quantity if own else ZERO
            self._placing.vacate(line)
            up_to = max(line.shipped_by(time), ZERO) + quantity if is_rest and time else None
            was_on.setdefault(line, self._book(order, line, Shipment(time, quantity, key, up_to)))
            for correction in shipments.corrections(line.shipments, time):
                self._book(order, line, correction)
            # It needs less, yet its sublot may not have lost as much: the goods came from another,
            # or a later count lacked them already.
            if line in known and (not own or own.usable > left or is_reversal):
                self._placing.ease(line.delivery, surely=True)
        # A complete export lacked it for having shipped, and not for being cancelled.
        absent = order.times.get("absence") if order.has_later("absence", time) else None
        was_done = order.vanished and order.status == "cancelled" and order.had_shipped(absent)
        if was_done:
            order.times.pop("absence", None)
            order.times.pop("cancellation", None)
        if was_done or (is_reversal and order.status == "shipped"):
            order.status, order.closed_on = "open", None
        self._orders.regroup(order, {})
        for line, key in was_on.items():
            if line.quantity and fit.suits(
                line, sublot := self._stock.sublot(line.shipped_from or key)
            ):
                if line.delivery.covered:
                    self._placing.place(line.delivery, {line: sublot}, None)
                elif is_reversal:
                    self._placing.prefer(line, sublot)

    def note_delivered(self, order: Order, lines: Mapping[Line, Shipments]) -> None:
        """What an export says has shipped of an order with no terms."""
        self._orders.note_export(order, "open and delivered")
        order.lines = list(dict.fromkeys([*order.lines, *lines]))
        for line, all_of_them in lines.items():
            _set_shipments(line, all_of_them)
        self._orders.regroup(order, {})

    def forget_until(self, time: datetime | None) -> None:
        """So that nothing from before an export overrules it. With no time, that is everything.

        Locks and holds stay, as no export has them.
        """
        for key, lag in list(self._erp.lags.items()):
            self._erp.set_lag(key, Lag(held=lag.held))
        if not time:  # or else the export's counts replace what came before
            self._journals.forget_all()
        for order in self._orders.values():
            if order.has_later("terms", time):
                continue
            self._orders.touch(order)
            order.version, order.vanished = None, False
            for line in order.lines:
                line.booked, line.shortened, line.delivered_from = None, ZERO, None
            order.times = {k: t for k, t in order.times.items() if time and k in _NOT_EXPORTED}
            if any(line.shipments for line in order.lines):
                self._orders.refresh(order, partial(_forget_shipments, order, time))

    def forget_closed_orders(self, until: datetime | None) -> None:
        """After `forget_until`. Those of which something is still known stay."""
        for order in list(self._orders.values()):
            is_known = order.has_later("terms", until)
            has_shipped = any(line.shipments for line in order.lines)
            if not (order.status == "open" or order.credit_hold or is_known or has_shipped):
                self._orders.forget(order)

    def _book(self, order: Order, line: Line, shipment: Shipment) -> SublotKey:
        """Returns the code that the goods have now."""
        was, time = line.shipped, shipment.time
        is_missing = order.status == "open" and shipment.quantity != line.quantity
        is_the_rest = order.vanished and not is_missing
        others = shipments.accounted_for(line.shipments, shipment, self._common.today)
        others = self._with_load_undone(order, line, others, shipment)
        told = shipments.unseen(line.shipments) - shipments.unseen(others)
        unbooked = self._take_out(order, line, shipment, told)
        shipment = shipment._replace(number=self._journals.next_number(), unbooked=unbooked)
        later = self._journals.after(line.product, time)
        shipment = shipments.followed(shipment, later, line.follows) if later else shipment
        _set_shipments(line, shipments.with_shipment(others, shipment))
        if order.has_later("export", time):  # its open quantity lacked the shipment already
            more, exported = line.shipped - was, order.times["export"]
            line.ordered = max(line.ordered + more, ZERO)
            line.shipments = shipments.with_more_ordered(line.shipments, more, exported)
        elif order.exported == "open" and line.ordered and not is_the_rest:
            line.ordered = max(line.ordered + shipment.quantity - told - unbooked, ZERO)
        assert shipment.key
        return shipment.key

    def _with_load_undone(
        self, order: Order, line: Line, others: Shipments, new: Shipment
    ) -> Shipments:
        """A reversal from before an export never goes on top of it: its load may be late too."""
        if new.quantity > ZERO or not new.key or not (count := self._export_over(order, new)):
            return others
        told = shipments.unseen(line.shipments) - shipments.unseen(others)
        more = told - new.quantity - max(shipments.unbooked(others, count.time), ZERO)
        return shipments.with_unseen(others, Shipment(count.time, max(more, ZERO), None))

    def _export_over(self, order: Order, shipment: Shipment) -> Movement | None:
        """The count of a later export that has also said what was delivered of the order."""
        assert shipment.key
        count = next(reversed(self._journals.counts_after(shipment.key, shipment.time)), None)
        if not (count and count.exported and order.exported == "open and delivered"):
            return None
        is_listed = count.arrived or order.has_later("terms", shipment.time)
        return count if is_listed and not order.vanished else None

    def _take_out(self, order: Order, line: Line, shipment: Shipment, told: Decimal) -> Decimal:
        """Goods leave the stock once, even if an export has `told` of them, or shown them gone.

        Returns the part that the ERP has yet to book.
        """
        time, quantity, key, *_ = shipment
        assert key, "an export's shipments are not booked"
        lag, rest = self._erp.lag(key), quantity - told
        count = next(reversed(self._journals.counts_after(key, time)), None)
        if count and count.exported:
            if self._export_over(order, shipment) and not lag.shows(rest):
                self._journals.add(key, -told, time)
                self._journals.add(count.key, -rest, count.time)  # the export lacks it
                self._take_lead(key, max(told, ZERO))
                return rest
            self._take_lead(key, quantity)
            self._journals.add(key, -quantity, time)
            return ZERO
        shown = told if self._erp.polled or lag.moved_on else ZERO
        if not (told or count):
            shown = self._shown(order, line, quantity, lag)
            line.shortened = max(line.shortened - max(shown, ZERO), ZERO)
        self._journals.add(key, shown - quantity, time)
        self._take_lead(key, shown)
        if count and self._erp.polled and rest:  # the count has told the ERP of it already
            self._erp.set_lag(key, self._erp.lag(key).after_count(self._common.today, rest))
        # A receipt may have hidden it. The next export tells.
        is_dropped = order.exported == "open" and not line.ordered
        is_hidden = lag.rose and (is_dropped or (order.vanished and order.status != "open"))
        return ZERO if is_hidden else quantity - (told or shown)

    def _shown(self, order: Order, line: Line, quantity: Decimal, lag: Lag) -> Decimal:
        """How much of it the ERP has booked, where its lines do not say so outright."""
        if quantity < ZERO:  # to be wrong about a reversal only promises less
            is_silent = line.booked is None or order.vanished
            is_shown = lag.shows(quantity) or (is_silent and lag.rose)
            return quantity if self._erp.polled and is_shown else ZERO
        most = quantity if lag.shows(quantity) else min(quantity, lag.fell)
        if order.vanished or (order.exported and not line.ordered):
            return most
        if order.exported == "open":  # the line may also have been raised
            return quantity if lag.shows(quantity) else min(most, line.shortened)
        is_silent = order.exported != "open and delivered"
        return quantity if self._erp.polled and is_silent and most == quantity else ZERO

    def _take_lead(self, key: SublotKey, load: Decimal) -> None:
        """With this load, a move of the ERP's figure may turn out to include other events too."""
        was = self._erp.lag(key)
        self._erp.set_lag(key, lag := was.after_load(load) if load else was)
        if booked := was.behind - lag.behind:
            self._journals.add(key, -booked, None)


def _forget_shipments(order: Order, until: datetime | None) -> None:
    for line in order.lines:
        _set_shipments(line, tuple(each for each in line.shipments if each.is_after(until)))


def _set_shipments(line: Line, all_of_them: Shipments) -> None:
    line.shipments = all_of_them
    line.sum_up()
