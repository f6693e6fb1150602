"""What a whole export does to the portfolio."""

from decimal import Decimal

from msgspec.structs import replace

from relot.domain import fit
from relot.domain.errors import Rejected
from relot.domain.inputs import ExportedOrder, ImportCompleted, ImportStaged, LotClosed
from relot.domain.orders import Delivery, Line, Order
from relot.domain.outputs import Discrepancy, DiscrepancyKind
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO
from relot.engine.intake import delivered, lots, orders, polls
from relot.engine.intake.stock import Time, sublot_key

_STAY = "and stay as they are. If the export lists everything, pass --complete"
_NAMED = 10  # examples in a message


class Import:
    """`time` is when the export was taken, if that is known."""

    def __init__(
        self, portfolio: Portfolio, parts: list[ImportStaged], how: ImportCompleted, time: Time
    ) -> None:
        if how.rebuild:
            how = replace(how, complete=True, confirmed=True)
        self._portfolio, self._how, self._time = portfolio, how, time
        self._is_routine = polls.is_routine(portfolio, how)
        self._changes = how.poll if how.poll and how.poll.since else None
        self._orders = [exported for part in parts for exported in part.orders]
        self._listed = [listed for part in parts for listed in part.listed]
        self._lots = [planned for part in parts for planned in part.lots]
        self._counts: dict[SublotKey, Decimal] = {}
        for counted in (counted for part in parts for counted in part.stock):
            key = sublot_key(portfolio, counted.product, counted)  # a default grade can merge two
            self._counts[key] = self._counts.get(key, ZERO) + counted.quantity

    def load(self) -> None:
        """Replace the orders and sublots that the export names, and take its reservations."""
        portfolio = self._portfolio
        polls.check_follows(portfolio, self._how.poll)
        if self._how.rebuild:
            portfolio.forget_until(self._time)
        self._deal_with_the_unmentioned()
        counts = {k: q for k, q in self._counts.items() if self._is_recent_enough(k)}
        losses = {key: q for key, q in counts.items() if q < portfolio.on_hand(key)}
        was = {key: portfolio.on_hand(key) for key in counts if key in portfolio.sublots}
        self._count({key: quantity for key, quantity in counts.items() if key not in losses})
        self._plan_lots()
        taken = {exported.order: exported for exported in self._orders if self._take(exported)}
        for listed in self._listed:
            order = portfolio.orders.get(listed.order)
            if not order or not self._may_close(order):
                continue
            if listed.status == "shipped":
                delivered.close(portfolio, order, listed, self._time)
            elif listed.status == "cancelled":
                orders.close(portfolio, order, "cancelled", self._time)
        # Losses come last, so that the repair, and not the sequence of rows, decides who gives way.
        self._count(losses)
        if self._how.complete and self._time and not self._changes:
            portfolio.note_all_counted(self._time)
        self._note_reservations(list(taken.values()))
        for name, exported in taken.items():
            for delivery in portfolio.orders[name].deliveries if exported.reserved else ():
                if not delivery.locked and not (self._is_routine and delivery.covered):
                    self._follow_the_erp(delivery)

        if self._how.rebuild:
            portfolio.forget_closed_orders(self._time)
        for listed in self._listed:
            delivered.remember(portfolio, listed, self._time)

        idle = [exported.order for exported in self._orders if exported.order not in taken]
        why = "they are closed here, or relot has later terms. --complete reopens closed ones"
        self._report("no_effect", idle, f"open orders of the export had no effect, as {why}")
        too_old = [str(key) for key in self._counts if key not in counts]
        self._report("no_effect", too_old, "sublots were not counted, as the export is too old")
        changed = [str(key) for key, old in was.items() if portfolio.on_hand(key) != old]
        if not self._is_routine:  # polls bring all stock changes as counts, so that is no news
            self._report("counted", changed, "sublots differed from the export, and now follow it")

    def _plan_lots(self) -> None:
        portfolio, lacking = self._portfolio, self._lacking_lots()
        if self._how.rebuild:
            portfolio.forget_bookings()
        lots.take_export(portfolio, self._lots, self._time)
        if self._how.with_lots and self._how.complete:
            for name in lacking:
                lots.close(portfolio, LotClosed(lot=name), self._time)
            if self._time:
                portfolio.note_all_planned(self._time)
        elif self._how.with_lots:
            self._report("not_exported", lacking, f"planned lots are not in the export, {_STAY}")

    def _lacking_lots(self) -> list[str]:
        named = {planned.lot for planned in self._lots}
        coming = (name for (name, _), lot in self._portfolio.lots.items() if lot.remaining)
        gone = set(self._changes.gone_lots) if self._changes else None
        return [name for name in coming if name not in named and (gone is None or name in gone)]

    def _deal_with_the_unmentioned(self) -> None:
        portfolio = self._portfolio
        named = {each.order for each in self._orders} | {each.order for each in self._listed}
        open_orders = [order for order in portfolio.orders.values() if order.status == "open"]
        lacking = [o for o in open_orders if o.id not in named and self._may_close(o)]
        stocked = [key for key, sublot in portfolio.sublots.items() if sublot.on_hand]
        missing = [key for key in stocked if key not in self._counts]
        if changes := self._changes:
            gone = {*changes.gone_orders}
            emptied = {sublot_key(portfolio, each.product, each) for each in changes.gone_stock}
            lacking = [order for order in lacking if order.id in gone]
            missing = [key for key in missing if key in emptied]
        if not self._how.complete:
            names = [order.id for order in lacking]
            self._report("not_exported", names, f"open orders are not in the export, {_STAY}")
            names = list(map(str, missing))
            self._report("not_exported", names, f"sublots are not in the export, {_STAY}")
            return
        is_drastic = 2 * len(lacking) > len(open_orders) or 2 * len(missing) > len(stocked)
        if is_drastic and not self._how.confirmed:
            raise Rejected(
                "data.complete",
                f"the export would close {len(lacking):,} of {len(open_orders):,} open orders and "
                f"empty {len(missing):,} of {len(stocked):,} sublots, so it may have failed. "
                "If it is right, import it again with --confirm",
            )
        if self._how.poll and self._how.with_lots and not self._how.confirmed:
            self._refuse_to_lose_all_lots()
        for order in lacking:
            orders.close(portfolio, order, "cancelled", self._time)
            portfolio.stamp(order, "absence", self._time)
        self._counts |= dict.fromkeys(missing, ZERO)
        for key, timeline in portfolio.timelines.items() if self._time and not changes else ():
            # A sublot that is empty now may have had stock then, which the export denies.
            if self._time and timeline.movements and timeline.movements[-1].time > self._time:
                self._counts.setdefault(key, ZERO)

    def _refuse_to_lose_all_lots(self) -> None:
        coming = sum(bool(lot.remaining) for lot in self._portfolio.lots.values())
        if not self._lots and 1 < coming == len(self._lacking_lots()):
            raise Rejected(
                "data.complete",
                f"the export would close all {coming:,} planned lots, so it may have failed. "
                "If it is right, import it again with --confirm",
            )

    def _may_close(self, order: Order) -> bool:
        """Not one that had all shipped when the export was taken, and that a reversal reopened."""
        is_later = order.has_later("terms", self._time)
        return order.status == "open" and not (is_later or order.had_shipped(self._time))

    def _is_recent_enough(self, key: SublotKey) -> bool:
        return self._time is None or self._portfolio.remembers(key, self._time)

    def _count(self, counts: dict[SublotKey, Decimal]) -> None:
        for key, quantity in counts.items():
            if self._time or quantity != self._portfolio.on_hand(key):
                self._portfolio.count(key, quantity, self._time, routine=True)

    def _take(self, exported: ExportedOrder) -> bool:
        """False if the rows leave the order as it was for being too old, or leave it closed."""
        portfolio, time = self._portfolio, self._time
        order = portfolio.order(exported.order)
        may_open = self._how.complete or orders.may_open(order, exported.version, time)
        if orders.is_stale(order, exported.version, time) or not may_open:
            return False
        was_shipped = order.status == "shipped"
        delivered.take(portfolio, order, exported, self._how.open_quantities, time)
        return not (was_shipped and order.status == "shipped")

    def _note_reservations(self, taken: list[ExportedOrder]) -> None:
        portfolio = self._portfolio
        reserved: dict[Line, SublotKey | None] = {}
        for exported in taken:
            for line in portfolio.orders[exported.order].lines:
                reserved[line] = None
                if line.quantity and (shade := exported.reserved.get(line.id)):
                    key = sublot_key(portfolio, line.product, shade)
                    reserved[line] = key._replace(grade=shade.grade or line.grade)
        portfolio.note_erp(self._how.with_reservations or any(reserved.values()), reserved)

    def _follow_the_erp(self, delivery: Delivery) -> None:
        """Make the export's sublots the lines' homes. The repair sorts out any overbooking.

        A routine poll displaces nobody: they are only the first choice among the free stock.
        """
        portfolio = self._portfolio
        for line in delivery.lines:
            sublot = portfolio.sublots.get(line.in_erp) if line.in_erp else None
            if sublot and fit.suits(line, sublot):
                portfolio.prefer(line, sublot)
        homes = {ln: ln.home for ln in delivery.lines if ln.home and fit.suits(ln, ln.home)}
        if len(homes) == len(delivery.lines) and not self._is_routine:
            portfolio.place(delivery, homes, "reallocated")
            portfolio.reserve(delivery)

    def _report(self, kind: DiscrepancyKind, names: list[str], text: str) -> None:
        if names:
            examples = "; ".join(names[:_NAMED]) + ("; ..." if names[_NAMED:] else "")
            self._portfolio.doubt(Discrepancy(kind, f"{len(names):,} {text} ({examples})."))
