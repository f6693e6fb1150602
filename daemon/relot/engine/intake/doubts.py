"""Input that is taken as it came, but that looks like a mistake."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from relot.domain.cloudevents import Event
from relot.domain.orders import Line, Order
from relot.domain.orders.shipments import unseen
from relot.domain.outputs import Discrepancy
from relot.domain.portfolio import Portfolio
from relot.domain.stock.doubts import Doubt
from relot.domain.values import ZERO

_SOURCES = 100  # the most senders that are reported for a wrong clock in a day
_TIMES_THE_USUAL = 50


class Doubts:
    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self.sources: list[str] = []  # those that have been reported today
        self._extremes: tuple[float, float] | None = None  # when all amounts were last looked at

    def check_time(self, event: Event, believed: datetime | None) -> None:
        """A sender's clock is in doubt until it gives a time that can be, or for a silent day."""
        portfolio, source = self._portfolio, event.source
        if believed:
            if portfolio.doubts:
                portfolio.doubts.clear("odd_time", source)
            return
        fault = "is not a time with an offset" if event.has_odd_time else "is far off"
        if portfolio.changes.misdated:
            fault = "is after its arrival"
        text = (
            f"The time of event {event.id} from {source} {fault}, so the event counts from its "
            "arrival. Check that sender's clock and time zone."
        )
        found = Discrepancy("odd_time", text)
        if source in self.sources:  # it has been reported today
            if ("odd_time", source) not in portfolio.doubts:
                portfolio.doubts.restore(("odd_time", source), Doubt(found, portfolio.today))
        elif len(self.sources) < _SOURCES:
            self.sources.append(source)
            if ("odd_time", source) in portfolio.doubts:
                portfolio.report(found)
            portfolio.doubts.put(found, source)

    def check_locks(self) -> None:
        """An order that an export has lacked is in doubt only while it is being picked."""
        for order in self._portfolio.changes.orders if self._portfolio.doubts else ():
            if not (order.vanished and order.locked):
                self._portfolio.doubts.clear("missing_order", order.id)

    def begin_day(self) -> None:
        for kind, source in list(self._portfolio.doubts):
            if kind == "odd_time" and source not in self.sources:
                self._portfolio.doubts.clear(kind, source)
        self.sources.clear()

    def check_amounts(self) -> None:
        """Amounts weigh by where they lie between the lowest and the highest of all."""
        portfolio, amounts = self._portfolio, self._portfolio.placing.amounts
        usual = _usual(amounts)
        if usual <= 0 or max(amounts[-1], -amounts[0]) <= usual * _TIMES_THE_USUAL:
            self._extremes = None
            return
        extremes = min(amounts[0], 0), amounts[-1]
        is_news, self._extremes = self._extremes != extremes, extremes
        for delivery in (
            portfolio.orders.deliveries() if is_news else list(portfolio.changes.before)
        ):
            order = delivery.order
            is_odd = delivery.in_horizon and abs(delivery.amount) > usual * _TIMES_THE_USUAL
            if is_odd and order.doubted_amount != order.amount:
                portfolio.orders.doubt_amount(
                    delivery,
                    f"Order {order.id} has an amount of {delivery.amount:,}, and nearly all others "
                    f"have at most {usual:,.0f}. Beside it their amounts hardly count. "
                    + ("Correct it, or set amount_cap." if delivery.amount > 0 else "Correct it."),
                )


def doubt_quantities(
    portfolio: Portfolio, order: Order, lines: dict[Line, Line | None], time: datetime | None
) -> None:
    """A commit's `lines` are taken as they are, though some of what they ask for may have left."""
    before, now = (_totals(order.lines), _totals(lines)) if order.exported else ({}, {})
    for line, old in lines.items():
        was = old.ordered if old else ZERO
        is_more = line.ordered > max(was, line.shipped)
        has_grown = is_more and now.get(line.product, 0) > before.get(line.product, 0)
        is_told = order.exported == "open and delivered" and (was or unseen(line.shipments))
        is_late = old and any(s.key and s.up_to and s.is_after(time) for s in old.shipments)
        if has_grown and line.stocked and not is_told:
            cause = "Its export did not say how much of that had been delivered"
        elif is_late and line.ordered != was:
            cause = f"A later shipment with no lines had been booked as the rest of the {was}"
        else:
            continue
        text = f"Order {order.id}, line {line.id} goes from {was} to {line.ordered}. {cause}."
        portfolio.report(Discrepancy("unsure_quantity", text, order.id, line.id))
    if before != now:  # or it may be one of relot's own offers, which only splits lines
        portfolio.orders.note_export(order, None)


def _totals(lines: Iterable[Line]) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = {}
    for line in lines:
        if line.stocked and line.ordered:
            totals[line.product] = totals.get(line.product, ZERO) + line.ordered
    return totals


def _usual(amounts: Sequence[float]) -> float:
    """What nearly all of the sorted amounts stay under, even if several are typos."""
    if (count := len(amounts)) < 3:
        return 0
    high, lower = amounts[min(count * 95 // 100, count - 2)], amounts[(count - 1) * 3 // 4]
    return lower * _TIMES_THE_USUAL if 0 < lower * _TIMES_THE_USUAL < high else high
