"""One site's stock, orders and placing. Each changes only through its own verbs."""

from datetime import date, datetime

from relot.domain import limits
from relot.domain.changes import Changes
from relot.domain.common import Common
from relot.domain.orders.groups import Groups
from relot.domain.orders.order import Delivery, Note, Order
from relot.domain.orders.orders import Orders
from relot.domain.orders.relabels import Relabels
from relot.domain.orders.shipping import Shipping
from relot.domain.outputs import Discrepancy
from relot.domain.placing.places import Placing
from relot.domain.rules import Rules
from relot.domain.stock.doubts import Doubts
from relot.domain.stock.erp import Erp
from relot.domain.stock.journals import Journals
from relot.domain.stock.lots import Lots
from relot.domain.stock.products import Products
from relot.domain.stock.shelves import Stock
from relot.domain.tally import Tally


class Portfolio:
    """A part is given those that it needs, and knows no others."""

    def __init__(self, rules: Rules, today: date) -> None:
        self.common = common = Common(rules, today)
        self.stock = stock = Stock(common)
        self.products = Products(common)
        self.doubts = Doubts(common, stock)
        self.journals = Journals(common, stock, self.doubts)
        self.erp = Erp(common)
        self.placing = placing = Placing(common, stock)
        self.lots = Lots(common, stock, placing)
        self.groups = Groups(common, placing)
        self.orders = Orders(common, self.products, placing, self.groups)
        self.shipping = Shipping(common, stock, self.journals, self.erp, placing, self.orders)
        self.relabels = Relabels(common, stock, self.journals, placing, self.orders, self.groups)

    @property
    def today(self) -> date:
        return self.common.today

    @property
    def rules(self) -> Rules:
        return self.common.rules

    @property
    def tally(self) -> Tally:
        return self.common.tally

    @property
    def changes(self) -> Changes:
        return self.common.changes

    def report(self, discrepancy: Discrepancy) -> None:
        self.common.report(discrepancy)

    def turn_to(self, today: date, rules: Rules) -> list[Delivery]:
        """Returns the deliveries that now compete in another way than before."""
        deliveries, has_new_rules = self.orders.deliveries(), rules != self.rules
        # For most, a new day changes only the days that are left, which no index depends on.
        shifted = [each for each in deliveries if has_new_rules or self.placing.shifts(each, today)]
        for delivery in shifted:
            self.placing.ease(delivery)
            self.placing.leave(delivery)
        self.common.today, self.common.rules = today, rules
        for delivery in shifted:
            self.placing.enter(delivery)
        for delivery in deliveries:
            delivery.days = max(0, (delivery.due_date - today).days)
            has_lapsed = delivery.suspended and delivery.covered
            if has_lapsed or delivery.next_alarm() != delivery.alarm or self._has_news(delivery):
                self.placing.touch(delivery, "filled")
        self.lots.turn()
        return shifted

    def _has_news(self, delivery: Delivery) -> bool:
        """Whether a new day may serve an expected delivery, or make it urgent or too far off."""
        if delivery.standing != "expected":
            return False
        is_ready = self.placing.is_near(delivery) and not delivery.awaits(self.today)[1]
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

    def settle(self) -> Changes:
        """End the decision: where lines are becomes their home, and empty sublots go."""
        changes, self.common.changes = self.common.changes, Changes()
        if changes.orders:
            self.placing.settle(changes)
        self.stock.drop_if_empty(changes.restocked)
        for name, product in changes.lots if self.stock.coming else ():
            self.stock.drop_if_empty(self.lots.parts(name, product))
        return changes
