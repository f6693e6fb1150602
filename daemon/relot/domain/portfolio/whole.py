"""The whole portfolio, with the start of a day and the end of a decision."""

from datetime import date, datetime

from relot.domain import limits
from relot.domain.changes import Changes
from relot.domain.orders import Delivery, Former, Note, Order
from relot.domain.portfolio.shipping import Shipping
from relot.domain.rules import Rules


class Portfolio(Shipping):
    def turn_to(self, today: date, rules: Rules) -> list[Delivery]:
        """Returns the deliveries that now compete in another way than before."""
        deliveries, has_new_rules = self.deliveries(), rules != self.rules
        # For most, a new day changes only the days that are left, which no index depends on.
        shifted = [each for each in deliveries if has_new_rules or self._shifts(each, today)]
        for delivery in shifted:
            self._ease(delivery)
            self._leave(delivery)
        self.today, self.rules = today, rules
        for delivery in shifted:
            self._enter(delivery)
        for delivery in deliveries:
            delivery.days = max(0, (delivery.due_date - today).days)
            has_lapsed = delivery.suspended and delivery.covered
            if has_lapsed or delivery.next_alarm() != delivery.alarm or self._has_news(delivery):
                self._touch(delivery, "filled")
        self._turn_lots()
        return shifted

    def _has_news(self, delivery: Delivery) -> bool:
        """Whether a new day may serve an expected delivery, or make it urgent or too far off."""
        if delivery.standing != "expected":
            return False
        is_ready = self._is_near(delivery) and not delivery.awaits(self.today)[1]
        return is_ready or delivery.urgent != bool(delivery.told) or not delivery.in_horizon

    def record(self, notes: dict[Order, Note]) -> None:
        """What has been announced enters the orders' histories and alarms."""
        for order, note in notes.items():
            order.history.append(note)
            del order.history[: -limits.NOTES_PER_ORDER]
        for delivery in self.changes.before:
            delivery.alarm = delivery.next_alarm()
            is_told = delivery.urgent and delivery.standing == "expected"
            delivery.told = delivery.awaits(self.today) if is_told else None

    def note_arrival(self, arrival: datetime | None, misdated: datetime | None) -> None:
        self.changes.arrival, self.changes.misdated = arrival, misdated

    def note_former(self, until: datetime, of: str | None = None) -> None:
        """The warehouse knows from then on what this decision does to one order, or to the rest."""
        reserved = self.changes.formerly
        for order in [order for order in reserved if of in (None, order.id)]:
            lines = reserved.pop(order)
            is_news = not (order.former and until <= order.former[-1].until)
            if lines and is_news and set(lines) != set(order.reserved()):
                order.former = (*order.former, Former(until, lines))[-limits.FORMER_RESERVATIONS :]

    def settle(self) -> Changes:
        """End the decision: where lines are becomes their home, and empty sublots go."""
        changes, self.changes = self.changes, Changes()
        if self._options:
            self._options.clear()
        if changes.orders:
            self._settle_orders(changes)
        for sublot in changes.restocked:
            if not sublot.on_hand and not sublot.holds:
                self._drop(sublot)
        if self.coming:
            self._drop_spent_parts(changes.lots)
        return changes

    def _settle_orders(self, changes: Changes) -> None:
        reserved = self.tally.reserved
        for order in changes.orders:
            for line in order.lines:
                line.home = line.sublot
        for delivery, before in changes.before.items():
            for _, quantity in before.values():
                reserved -= quantity
            for line in delivery.lines if delivery.served else ():
                reserved += line.quantity
        self.tally.reserved = reserved
