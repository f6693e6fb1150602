"""Input that is taken as it came, but that looks like a mistake."""

from collections.abc import Iterable, Sequence
from datetime import MINYEAR, UTC, datetime, timedelta
from decimal import Decimal

from relot.domain.cloudevents import Event
from relot.domain.orders import Line, Order
from relot.domain.outputs import Discrepancy
from relot.domain.portfolio import Portfolio
from relot.domain.shipments import unseen
from relot.domain.values import ZERO

# A `time` this far past the start of today is wrong in any time zone, even on a fast clock.
_AHEAD = timedelta(days=2)
_SOURCES = 100  # the most senders that are reported for a wrong clock in a day
_TIMES_THE_USUAL = 50


class Doubts:
    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self.sources: list[str] = []  # those that have been reported today
        self._extremes: tuple[float, float] | None = None  # when all amounts were last looked at

    def believed(self, time: datetime) -> datetime | None:
        """None for one far ahead, which would make all that follows it stale, or for a blank."""
        midnight = datetime.combine(self._portfolio.today, datetime.min.time(), UTC)
        return time if time.year > MINYEAR and time - midnight < _AHEAD else None

    def report_time(self, event: Event) -> None:
        if event.source not in self.sources and len(self.sources) < _SOURCES:
            self.sources.append(event.source)
            fault = "is not a time with an offset" if event.has_odd_time else "is far off"
            text = (
                f"The time of event {event.id} from {event.source} {fault}, so the event counts "
                "from its arrival. No more of this source's are reported today."
            )
            self._portfolio.doubt(Discrepancy("odd_time", text))

    def check_amounts(self) -> None:
        """Amounts weigh by where they lie between the lowest and the highest of all."""
        portfolio, amounts = self._portfolio, self._portfolio.amounts
        usual = _usual(amounts)
        if usual <= 0 or max(amounts[-1], -amounts[0]) <= usual * _TIMES_THE_USUAL:
            self._extremes = None
            return
        extremes = min(amounts[0], 0), amounts[-1]
        is_news, self._extremes = self._extremes != extremes, extremes
        for delivery in portfolio.deliveries() if is_news else list(portfolio.changes.before):
            order = delivery.order
            is_odd = delivery.in_horizon and abs(delivery.amount) > usual * _TIMES_THE_USUAL
            if is_odd and order.doubted_amount != order.amount:
                portfolio.doubt_amount(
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
        portfolio.doubt(Discrepancy("unsure_quantity", text, order.id, line.id))
    if before != now:  # or it may be one of relot's own offers, which only splits lines
        portfolio.note_export(order, None)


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
