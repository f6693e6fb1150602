"""Events beside an ERP whose stock is behind them, or ahead. Each movement counts once."""

from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate

from msgspec.structs import replace

from relot.domain.lag import IN_STEP, Lag
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

_MOST = 100  # unbooked movements of one sublot, and falls

_Unbooked = tuple[tuple[date, Decimal], ...]


def add(portfolio: Portfolio, key: SublotKey, quantity: Decimal, time: datetime | None) -> None:
    """For any change but a shipment. On a polled site, the ERP may have shown it already."""
    if not portfolio.polled:
        portfolio.add(key, quantity, time)
        return
    was = portfolio.on_hand(key)
    if quantity > ZERO and not portfolio.counts_after(key, time):
        quantity -= portfolio.take_lead(key, quantity)
    portfolio.add(key, quantity, time)
    note_unbooked(portfolio, key, portfolio.on_hand(key) - was)
    if quantity < ZERO:
        _match_a_fall(portfolio, key)


def _match_a_fall(portfolio: Portfolio, key: SublotKey) -> None:
    """A loss is one that the ERP has shown only if the quantities agree, as it may have its own."""
    lag = portfolio.lags.get(key, IN_STEP)
    for count, total in enumerate(accumulate(q for _, q in reversed(lag.unbooked)), 1):
        if -total in lag.falls:
            portfolio.set_lag(
                key, replace(lag.without_fall(-total), unbooked=lag.unbooked[:-count])
            )
            portfolio.add(key, -total, None)
            return


def note_unbooked(portfolio: Portfolio, key: SublotKey, change: Decimal) -> None:
    if change and portfolio.polled:
        lag = portfolio.lags.get(key, IN_STEP)
        unbooked = [*lag.unbooked, (portfolio.today, change)]
        if len(unbooked) > _MOST:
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
    for change in moved + shipped, moved:
        if (unbooked := _after_booking(lag.unbooked, change)) is not None:
            return _led(replace(lag, unbooked=unbooked), change - moved, ZERO, today)
    # Nobody can tell what it has booked. So each loss stays, and no gain does.
    losses = tuple(each for each in lag.unbooked if each[1] < ZERO)
    gains = sum((quantity for _, quantity in lag.unbooked if quantity > ZERO), ZERO)
    rose = max(moved + shipped - gains, ZERO)
    return _led(replace(lag, unbooked=losses), max(-moved, ZERO), rose, today)


def _after_booking(unbooked: _Unbooked, change: Decimal) -> _Unbooked | None:
    """Those that are left if the change is the oldest few, or any one. None if it is neither."""
    quantities = [quantity for _, quantity in unbooked]
    if change in (totals := [ZERO, *accumulate(quantities)]):
        return unbooked[totals.index(change) :]
    if change in quantities:
        place = quantities.index(change)
        return unbooked[:place] + unbooked[place + 1 :]
    return None


def _led(lag: Lag, fell: Decimal, rose: Decimal, today: date) -> Lag:
    if not (fell or rose):
        return lag
    falls = (*lag.falls, fell)[-_MOST:] if fell else lag.falls
    return replace(lag, falls=falls, rose=lag.rose + rose, moved_on=today)


def expire(portfolio: Portfolio, before: date) -> None:
    """No event is awaited for ever, and no gain lasts that the ERP never shows."""
    for key, lag in sorted(portfolio.lags.items()):
        if lag.moved_on and lag.moved_on < before:
            lag = replace(lag, falls=(), rose=ZERO, moved_on=None)
        unbooked = tuple(each for each in lag.unbooked if each[0] >= before or each[1] < ZERO)
        if unbooked != lag.unbooked and not lag.behind:  # they cancel out, so it may have all
            unbooked = ()
        portfolio.set_lag(key, left := replace(lag, unbooked=unbooked))
        if gone := lag.behind - left.behind:
            portfolio.add(key, -gone, None)
            portfolio.note_altered()
