"""What the input events alone say about one site, by the contract. It uses none of relot's code."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from tests.support.warehouse import sublot_name

NO_CODES = dict.fromkeys(("tone", "caliber", "grade"))


class Refused(Exception):
    pass


@dataclass
class Order:
    version: int | None = None
    due_date: date | None = None
    is_open: bool = False
    locked: bool = False
    ordered: dict = field(default_factory=dict)  # line: its data
    shipped: dict = field(default_factory=dict)  # (line, product): (quantity, last sublot)

    def remaining(self):
        """As {line: (product, quantity, the one sublot that will do, or None)}."""
        lines = {}
        for line, data in self.ordered.items():
            gone, sublot = self.shipped.get((line, data["product"]), (0, None))
            if (quantity := Decimal(data["quantity"]) - gone) > 0:
                required = f"{data['product']}/{data['tone']}" if data.get("tone") else None
                lines[line] = data["product"], quantity, sublot or required
        return lines


class Ledger:
    """Sublots here have a tone and no caliber or grade."""

    def __init__(self):
        self.on_hand = {}
        self.on_hold = set()
        self.orders = {}
        self._seen = set()
        self._staged = {}

    def usable(self, sublot):
        return Decimal(0) if sublot in self.on_hold else self.on_hand.get(sublot, Decimal(0))

    def apply(self, event, reservations):
        """False for a repeat. Raises Refused, having changed nothing."""
        if (event["source"], event["id"]) in self._seen:
            return False
        self._reservations = reservations
        getattr(self, event["type"].removeprefix("relot.").replace(".", "_"))(event["data"])
        self._seen.add((event["source"], event["id"]))
        return True

    def lot_classified(self, data):
        for part in data["sublots"]:
            self.stock_adjusted(part | {"product": data["product"]})

    def stock_counted(self, data):
        self.on_hand[sublot_name(NO_CODES | data)] = Decimal(data["quantity"])

    def stock_adjusted(self, data):
        total = self.on_hand.get(sublot_name(NO_CODES | data), 0) + Decimal(data["quantity"])
        if total < 0:
            raise Refused
        self.stock_counted(data | {"quantity": total})

    def stock_held(self, data):
        self.on_hold.add(sublot_name(NO_CODES | data))

    def stock_released(self, data):
        self.on_hold.discard(sublot_name(NO_CODES | data))

    def order_committed(self, data):
        is_new = data["order"] not in self.orders
        order = self.orders.setdefault(data["order"], Order())
        overtaken = not is_new and order.due_date is None and order.version is None
        if not self._takes_version(order, data):
            return
        if is_new or order.is_open or ("version" in data and not overtaken):
            order.due_date = date.fromisoformat(data["due_date"])
            order.ordered = {line["line"]: line for line in data["lines"]}
            order.is_open = bool(order.remaining())

    def order_cancelled(self, data):
        order = self.orders.setdefault(data["order"], Order())
        if self._takes_version(order, data):
            order.is_open = False

    def order_locked(self, data):
        self._known(data).locked = True

    def order_unlocked(self, data):
        self._known(data).locked = False

    def order_shipped(self, data):
        order = self._known(data)
        if "lines" not in data and not order.is_open:
            raise Refused
        remaining = order.remaining()
        everything = [{"line": line, "quantity": left[1]} for line, left in remaining.items()]
        picks, on_hand = {}, dict(self.on_hand)
        for pick in data.get("lines", everything):
            line, quantity = pick["line"], Decimal(pick["quantity"])
            product, left, _ = remaining.get(line, (None, 0, None))
            gone, earlier = order.shipped.get((line, product), (0, None))
            own = self._reservations.get(f"{data['order']}/{line}", [earlier])[0]
            sublot = f"{product}/{pick['tone']}" if "tone" in pick else own
            if quantity > min(left, on_hand.get(sublot, 0)):
                raise Refused
            on_hand[sublot] -= quantity
            picks[line, product] = gone + quantity, sublot
        self.on_hand = on_hand
        order.shipped |= picks
        order.is_open &= bool(order.remaining())

    def reallocation_requested(self, data):
        pass

    reservations_requested = reallocation_requested

    def import_staged(self, data):
        self._staged[data["export"], data["part"]] = data

    def import_completed(self, data):
        parts = [(data["export"], part) for part in range(1, data["parts"] + 1)]
        if any(part not in self._staged for part in parts):
            raise Refused
        for part in map(self._staged.pop, parts):
            for count in part.get("stock", []):
                self.stock_counted(count)
            for order in part.get("orders", []):
                self.order_committed(order)

    def _known(self, data):
        if data["order"] not in self.orders:
            raise Refused
        return self.orders[data["order"]]

    def _takes_version(self, order, data):
        if "version" in data:
            if order.version is not None and data["version"] <= order.version:
                return False
            order.version = data["version"]
        return True
