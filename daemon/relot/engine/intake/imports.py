"""What a whole export does to the portfolio."""

from decimal import Decimal

from msgspec.structs import replace

from relot.domain.errors import Rejected
from relot.domain.inputs import ExportedOrder, ImportCompleted, ImportStaged, LotClosed, Shade
from relot.domain.orders import Delivery, Line, Order, shipments
from relot.domain.outputs import Discrepancy, DiscrepancyKind
from relot.domain.placing import fit
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO
from relot.engine.intake import delivered, left_out, lots, orders, polls, products, strays
from relot.engine.intake.delivered import Draft
from relot.engine.intake.naming import erps_sublot
from relot.engine.intake.reconciling import Reconciliation, awaited_sublots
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
        self._products = [row for part in parts for row in part.products]
        self._kept = [kept for part in parts for kept in part.kept]
        self._unread = [row for part in parts for row in part.unread]
        self._unread_stock = {
            sublot_key(portfolio, row.sublot.product, row.sublot): None
            for row in self._unread
            if row.sublot
        }
        self._counts: dict[SublotKey, Decimal] = {}
        for counted in (counted for part in parts for counted in part.stock):
            key = sublot_key(portfolio, counted.product, counted)  # a default grade can merge two
            self._counts[key] = self._counts.get(key, ZERO) + counted.quantity

    def load(self) -> None:
        """Replace the orders and sublots that the export names, and take its reservations."""
        portfolio, time = self._portfolio, self._time
        polls.check_follows(portfolio, self._how.poll)
        if self._how.rebuild:
            portfolio.shipping.forget_until(time)
        lacking = self._deal_with_the_unmentioned()
        products.define_all(portfolio, self._products, time)
        figures = {key: q for key, q in self._counts.items() if self._is_readable(key)}
        books = Reconciliation(portfolio, figures, self._how, time)
        drafts = books.draft(self._orders, self._is_news, lacking, self._listed)
        counts = books.counts(self._listed)
        for absent in lacking:
            self._close_lacking(absent, books)
        was = {key: sublot.on_hand for key, sublot in portfolio.stock.sublots.items()}
        held = {
            key.product: None for key, sublot in portfolio.stock.sublots.items() if sublot.holds
        }
        on_hold = {product: strays.on_hold(portfolio, product) for product in held}
        losses = {key: q for key, q in counts.items() if q < portfolio.stock.on_hand(key)}
        self._count({key: quantity for key, quantity in counts.items() if key not in losses})
        self._plan_lots()
        taken = {draft.order.id: draft.exported for draft in drafts if self._take(draft, books)}
        for listed in self._listed:
            order = portfolio.orders.get(listed.order)
            if not order or not self._may_close(order):
                continue
            if order.vanished:
                portfolio.orders.note_absence(order, False)
            if listed.status == "shipped" and not books.awaits_reversal(order):
                delivered.close(portfolio, order, listed, time, books.left_from(order))
            elif listed.status == "cancelled":
                orders.close(portfolio, order, "cancelled", time)
                portfolio.orders.note_export(order, None)  # it no longer says what was delivered
        # Losses come last, so that the repair, and not the sequence of rows, decides who gives way.
        self._count(losses)
        if self._how.complete and time and not self._changes:
            portfolio.journals.note_all_counted(time)
        for product, before in on_hold.items():
            strays.note_export(portfolio, product, before, was)
        self._note_reservations(list(taken.values()))
        for name, exported in taken.items():
            for delivery in portfolio.orders[name].deliveries if exported.reserved else ():
                if not delivery.locked and not (self._is_routine and delivery.covered):
                    self._follow_the_erp(delivery)
        left_out.keep(portfolio, self._kept)
        left_out.doubt_unread(portfolio, self._unread, self._unread_stock)

        if self._how.rebuild:
            portfolio.shipping.forget_closed_orders(time)
        for listed in self._listed:
            delivered.remember(portfolio, listed, time)

        idle = [each.order for each in self._orders if each.order not in taken]
        idle = [name for name in idle if not books.is_behind(name)]  # or that has been said
        why = "they are closed here, or relot has later terms. --complete reopens closed ones"
        self._report("no_effect", idle, f"open orders of the export had no effect, as {why}")
        too_old = [str(key) for key in self._counts if not self._is_recent_enough(key)]
        self._report("no_effect", too_old, "sublots were not counted, as the export is too old")
        changed = [
            str(key) for key in counts if key in was and portfolio.stock.on_hand(key) != was[key]
        ]
        if not self._is_routine:  # polls bring all stock changes as counts, so that is no news
            self._report("counted", changed, "sublots differed from the export, and now follow it")

    def _plan_lots(self) -> None:
        portfolio, lacking = self._portfolio, self._lacking_lots()
        if self._how.rebuild:
            portfolio.lots.forget_bookings()
        lots.take_export(portfolio, self._lots, self._time)
        if self._how.with_lots and self._how.complete:
            for name in lacking:
                lots.close(portfolio, LotClosed(lot=name), self._time)
            if self._time:
                portfolio.lots.note_all_planned(self._time)
        elif self._how.with_lots:
            self._report("not_exported", lacking, f"planned lots are not in the export, {_STAY}")

    def _lacking_lots(self) -> list[str]:
        named = {planned.lot for planned in self._lots} | {row.lot for row in self._unread}
        coming = (name for (name, _), lot in self._portfolio.lots.items() if lot.remaining)
        gone = set(self._changes.gone_lots) if self._changes else None
        return [name for name in coming if name not in named and (gone is None or name in gone)]

    def _deal_with_the_unmentioned(self) -> list[Order]:
        """Counts as empty the sublots that a complete export lacks, and returns such orders."""
        portfolio = self._portfolio
        named = {each.order for each in self._orders} | {each.order for each in self._listed}
        open_orders = [order for order in portfolio.orders.values() if order.status == "open"]
        lacking = [o for o in open_orders if o.id not in named and self._may_close(o)]
        stocked = [key for key, sublot in portfolio.stock.sublots.items() if sublot.on_hand]
        missing = [k for k in stocked if k not in self._counts and k not in self._unread_stock]
        emptied = set[SublotKey]()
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
            return []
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
        self._counts |= dict.fromkeys([*missing, *sorted(emptied - self._counts.keys())], ZERO)
        for product in portfolio.journals if self._time and not changes else ():
            # A sublot that is empty now may have had stock then, which the export denies.
            for movement in portfolio.journals.after(product, self._time):
                for key in filter(None, (movement.key, movement.to)):
                    self._counts.setdefault(key, ZERO)
        for key in () if changes else awaited_sublots(portfolio):
            self._counts.setdefault(key, ZERO)
        return lacking

    def _close_lacking(self, order: Order, books: Reconciliation) -> None:
        """One that is being picked may be missing by a slip, so it takes a second export."""
        portfolio, is_first = self._portfolio, not (order.vanished or self._how.rebuild)
        if books.awaits_reversal(order):
            return
        portfolio.orders.note_absence(order, True)
        if is_first:
            portfolio.orders.note_left(order, books.left_from(order))
        picked = [each for each in order.deliveries if each.locked]
        if picked := [each for each in picked if not books.shows_gone(each, not is_first)]:
            if is_first and books.covers_locks(order):
                text = (
                    f"Order {order.id} is being picked, but the ERP no longer lists it. It keeps "
                    "its stock until the next export or poll. If it is off, stop the picking."
                )
                portfolio.doubts.put(Discrepancy("missing_order", text, order.id), order.id)
                return
            for delivery in picked:
                portfolio.placing.break_lock(delivery)
        orders.close(portfolio, order, "cancelled", self._time)
        portfolio.orders.stamp(order, "absence", self._time)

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
        return self._time is None or self._portfolio.journals.remembers(key, self._time)

    def _is_readable(self, key: SublotKey) -> bool:
        return key not in self._unread_stock and self._is_recent_enough(key)

    def _count(self, counts: dict[SublotKey, Decimal]) -> None:
        portfolio, shelves = self._portfolio, dict[str, dict[SublotKey, Decimal]]()
        for key, quantity in counts.items():
            if self._time or quantity != portfolio.stock.on_hand(key):
                shelves.setdefault(key.product, {})[key] = quantity
        for own in shelves.values():
            if self._is_routine and not self._time:  # late events are for the lags to sort out
                for key, quantity in own.items():
                    portfolio.journals.recount(key, quantity)
            else:
                portfolio.journals.count(own, self._time, exported=True)

    def _is_news(self, order: Order, exported: ExportedOrder) -> bool:
        """False if the rows are too old, or must leave the order closed."""
        may_open = self._how.complete or orders.may_open(order, exported.version, self._time)
        return may_open and not orders.is_stale(order, exported.version, self._time)

    def _take(self, draft: Draft, books: Reconciliation) -> bool:
        """False if the order has shipped, and stays so."""
        portfolio, order, exported = self._portfolio, draft.order, draft.exported
        for line, old in draft.lines.items():
            if shipments.unseen(line.shipments):
                line.delivered_from = self._delivered_from(line, old, exported, books)
        was_shipped, kept = order.status == "shipped", set(draft.lines.values())
        if left := {ln: key for ln, key in books.left_from(order).items() if ln not in kept}:
            portfolio.orders.note_left(order, left)
        for delivery in order.deliveries if left else ():
            if delivery.locked and left.keys() >= set(delivery.lines):  # its pick is over
                portfolio.placing.unlock(delivery)
        draft.take()
        # A hold that an event has set is for an event to end.
        if (exported.credit_hold or order.held_by_export) and orders.takes_turn(
            portfolio, order, "credit", self._time
        ):
            portfolio.orders.note_export_credit(order, exported.credit_hold)
            if order.credit_hold != exported.credit_hold:
                portfolio.orders.hold_credit(order, exported.credit_hold)
        return not (was_shipped and order.status == "shipped")

    def _delivered_from(
        self, line: Line, old: Line | None, exported: ExportedOrder, books: Reconciliation
    ) -> SublotKey | None:
        """The sublot that the ERP holds, unless the pickers or the stock have named another."""
        shade = exported.reserved.get(line.id)
        erps = _in_erp(self._portfolio, line, shade) if shade else None
        own = old.reserved.key if old and old.reserved else None
        if old and own and old.shipped < line.shipped:
            is_done = not line.rest(line.shipped)
            if is_done and (source := books.source(old)):
                return source
            if is_done or old.delivery.locked or (erps and books.source(old) == own):
                return own
        if not (shade and erps) or (old and old.in_erp == erps and line.delivered_from):
            return line.delivered_from
        return erps_sublot(self._portfolio, erps, shade)

    def _note_reservations(self, taken: list[ExportedOrder]) -> None:
        portfolio = self._portfolio
        reserved: dict[Line, tuple[SublotKey, ...]] = {}
        for exported in taken:
            for line in portfolio.orders[exported.order].lines:
                shade = exported.reserved.get(line.id)
                shades = [shade] if shade else exported.split.get(line.id, [])
                keys = {_in_erp(portfolio, line, each) for each in shades if line.quantity}
                reserved[line] = tuple(sorted(keys))
        portfolio.orders.note_reserved(reserved)
        portfolio.erp.note_reservations(self._how.with_reservations or any(reserved.values()))

    def _follow_the_erp(self, delivery: Delivery) -> None:
        """Make the export's sublots the lines' homes. The repair sorts out any overbooking.

        A routine poll displaces nobody: they are only the first choice among the free stock.
        """
        portfolio = self._portfolio
        for line in delivery.lines:
            sublot = portfolio.stock.sublots.get(line.in_erp) if line.in_erp else None
            if sublot and fit.suits(line, sublot):
                portfolio.placing.prefer(line, sublot)
        homes = {ln: ln.home for ln in delivery.lines if ln.home and fit.suits(ln, ln.home)}
        if len(homes) == len(delivery.lines) and not self._is_routine:
            portfolio.placing.place(delivery, homes, "reallocated")
            portfolio.placing.reserve(delivery)

    def _report(self, kind: DiscrepancyKind, names: list[str], text: str) -> None:
        if names:
            examples = "; ".join(names[:_NAMED]) + ("; ..." if names[_NAMED:] else "")
            self._portfolio.report(Discrepancy(kind, f"{len(names):,} {text} ({examples})."))


def _in_erp(portfolio: Portfolio, line: Line, shade: Shade) -> SublotKey:
    return sublot_key(portfolio, line.product, shade)._replace(grade=shade.grade or line.grade)
