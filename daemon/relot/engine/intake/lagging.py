"""Events beside an ERP whose stock is behind them, or ahead. Each movement counts once."""

from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate

from msgspec.structs import replace

from relot.domain.lag import IN_STEP, Lag
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

_MOST_UNBOOKED = 200  # movements of one sublot. Older ones are added up


def add(portfolio: Portfolio, key: SublotKey, quantity: Decimal, time: datetime | None) -> None:
    """For any change but a shipment. On a polled site, the ERP may have shown it already."""
    if not portfolio.polled:
        portfolio.add(key, quantity, time)
        return
    lag, was = portfolio.lags.get(key, IN_STEP), portfolio.on_hand(key)
    if not portfolio.counts_after(key, time) and -quantity <= lag.fell:
        quantity -= portfolio.take_lead(key, quantity)
    portfolio.add(key, quantity, time)
    note_unbooked(portfolio, key, portfolio.on_hand(key) - was)


def note_unbooked(portfolio: Portfolio, key: SublotKey, change: Decimal) -> None:
    if change and portfolio.polled:
        lag = portfolio.lags.get(key, IN_STEP)
        unbooked = [*lag.unbooked, (portfolio.today, change)]
        if len(unbooked) > _MOST_UNBOOKED:
            unbooked[:2] = [(unbooked[0][0], unbooked[0][1] + unbooked[1][1])]
        portfolio.set_lag(key, replace(lag, unbooked=tuple(unbooked)))


def note_count(portfolio: Portfolio, key: SublotKey, change: Decimal) -> None:
    """What a count finds missing stays off the ERP's figure. What it finds over does not last."""
    lag = portfolio.lags.get(key, IN_STEP)
    if change and portfolio.polled:
        behind = min(lag.behind + change, max(lag.behind, ZERO))
        unbooked = ((portfolio.today, behind),) if behind else ()
        portfolio.set_lag(key, replace(lag, unbooked=unbooked))


def after_export(lag: Lag, moved: Decimal, shipped: Decimal, today: date) -> Lag:
    """The ERP's figure has `moved`, apart from the loads that relot knows of.

    `shipped` may have left besides, to judge by orders that have vanished or shrunk.
    """
    totals = [ZERO, *accumulate(quantity for _, quantity in lag.unbooked)]
    for change in moved + shipped, moved:
        if change in totals:  # it has booked the oldest few, or none
            unbooked = lag.unbooked[len(totals) - 1 - totals[::-1].index(change) :]
            return _led(replace(lag, unbooked=unbooked), change - moved, ZERO, today)
    # Nobody can tell what it has booked. So no gain stays, and each loss that its fall lacks.
    gains = sum((quantity for _, quantity in lag.unbooked if quantity > ZERO), ZERO)
    fell, losses = max(-moved, ZERO), []
    for day, quantity in lag.unbooked:
        if ZERO < -quantity <= fell:
            fell += quantity
        elif quantity < ZERO:
            losses.append((day, quantity))
    rose = max(moved + shipped - gains, ZERO)
    return _led(replace(lag, unbooked=tuple(losses)), fell, rose, today)


def _led(lag: Lag, fell: Decimal, rose: Decimal, today: date) -> Lag:
    if not (fell or rose):
        return lag
    return replace(lag, fell=lag.fell + fell, rose=lag.rose + rose, moved_on=today)


def expire(portfolio: Portfolio, before: date) -> None:
    """No event is awaited for ever, and no gain lasts that the ERP never shows."""
    for key, lag in sorted(portfolio.lags.items()):
        if lag.moved_on and lag.moved_on < before:
            lag = replace(lag, fell=ZERO, rose=ZERO, moved_on=None)
        unbooked = tuple(each for each in lag.unbooked if each[0] >= before or each[1] < ZERO)
        portfolio.set_lag(key, left := replace(lag, unbooked=unbooked))
        if gone := lag.behind - left.behind:
            portfolio.add(key, -gone, None)
            portfolio.note_altered()
