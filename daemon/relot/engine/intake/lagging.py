"""Events beside an ERP whose stock is behind them, or ahead. Each movement counts once."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate

from msgspec.structs import replace

from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.stock.lag import IN_STEP, Lag, Unbooked
from relot.domain.values import ZERO

_MOST = 100  # unbooked movements of one sublot, falls, and readings of either


def add(portfolio: Portfolio, key: SublotKey, quantity: Decimal, time: datetime | None) -> None:
    """For any change but a shipment. On a polled site, the ERP may have shown it already."""
    if not portfolio.erp.polled:
        portfolio.journals.add(key, quantity, time)
        return
    was, shown = portfolio.stock.on_hand(key), ZERO
    if quantity > ZERO and not portfolio.journals.counts_after(key, time):
        shown = portfolio.erp.take_lead(key, quantity)
    portfolio.journals.add(key, quantity - shown, time)
    note_unbooked(portfolio, key, portfolio.stock.on_hand(key) - was, shown)
    if quantity < ZERO:
        _match_a_fall(portfolio, key)


def _match_a_fall(portfolio: Portfolio, key: SublotKey) -> None:
    """A loss is one that the ERP has shown only if the quantities agree, as it may have its own."""
    lag = portfolio.erp.lags.get(key, IN_STEP)
    for count, total in enumerate(accumulate(each.change for each in lag.unbooked[::-1]), 1):
        if -total in lag.falls:
            shown = (each._replace(change=ZERO) for each in lag.unbooked[-count:])
            unbooked = *lag.unbooked[:-count], *shown
            portfolio.erp.set_lag(key, replace(lag.without_fall(-total), unbooked=unbooked))
            portfolio.journals.add(key, -total, None)
            return


def note_unbooked(
    portfolio: Portfolio, key: SublotKey, change: Decimal, shown: Decimal = ZERO
) -> None:
    if (change or shown) and portfolio.erp.polled:
        lag = portfolio.erp.lags.get(key, IN_STEP)
        unbooked = [*lag.unbooked, Unbooked(portfolio.today, change, change + shown)]
        if len(unbooked) > _MOST:
            one, two = unbooked[:2]
            unbooked[:2] = [Unbooked(one.day, one.change + two.change, one.told + two.told)]
        portfolio.erp.set_lag(key, replace(lag, unbooked=tuple(unbooked)))


def note_count(portfolio: Portfolio, key: SublotKey, change: Decimal) -> None:
    """What a count finds missing stays off the ERP's figure. What it finds over does not last."""
    lag = portfolio.erp.lags.get(key, IN_STEP)
    if change < ZERO:
        note_unbooked(portfolio, key, change)
        _match_a_fall(portfolio, key)
    elif change and lag.behind + change >= ZERO and lag.behind < ZERO:
        portfolio.erp.set_lag(key, replace(lag, unbooked=()))
    elif change and lag.behind < ZERO:
        note_unbooked(portfolio, key, change)


def after_export(lag: Lag, moved: Decimal, shipped: Decimal, today: date) -> Lag:
    """The ERP's figure has `moved`, apart from the loads that relot knows of.

    `shipped` may have left besides, to judge by orders that have vanished or shrunk.
    """
    for change in moved + shipped, moved:
        if (unbooked := _after_booking(lag.unbooked, change)) is not None:
            return _led(replace(lag, unbooked=unbooked), change - moved, ZERO, today)
    # Nobody can tell what it has booked. So each loss stays, and no gain does.
    unbooked = tuple(each._replace(change=min(each.change, ZERO)) for each in lag.unbooked)
    gains = sum((each.change for each in lag.unbooked if each.change > ZERO), ZERO)
    rose = max(moved + shipped - gains, ZERO)
    return _led(replace(lag, unbooked=unbooked), max(-moved, ZERO), rose, today)


def _after_booking(unbooked: tuple[Unbooked, ...], change: Decimal) -> tuple[Unbooked, ...] | None:
    """Those that are left if the change is the oldest few, or any one. None if it is neither."""
    for count, totals in enumerate(_readings(unbooked)):
        if change in totals:
            return unbooked[count:]
    for place, each in enumerate(unbooked):
        if change in (each.change, each.told):
            return unbooked[:place] + unbooked[place + 1 :]
    return None


def _readings(unbooked: Sequence[Unbooked]) -> Iterator[set[Decimal]]:
    """How the ERP's figure may move if it books none of them, the first, and so on."""
    totals = {ZERO}
    yield totals
    for each in unbooked:
        parts = {each.change, each.told} if len(totals) < _MOST else {each.change}
        yield (totals := {total + part for total in totals for part in parts})


def _led(lag: Lag, fell: Decimal, rose: Decimal, today: date) -> Lag:
    if not (fell or rose):
        return lag
    falls = (*lag.falls, fell)[-_MOST:] if fell else lag.falls
    return replace(lag, falls=falls, rose=lag.rose + rose, moved_on=today)


def expire(portfolio: Portfolio, before: date) -> None:
    """No event is awaited for ever, and no gain lasts that the ERP never shows."""
    for key, lag in sorted(portfolio.erp.lags.items()):
        if lag.moved_on and lag.moved_on < before:
            lag = replace(lag, falls=(), rose=ZERO, moved_on=None)
        old = [each for each in lag.unbooked if each.day < before]
        *_, totals = _readings(old)  # if they cancel out, it may well have booked them all
        losses = [each for each in old if each.change < ZERO and ZERO not in totals]
        left = replace(lag, unbooked=(*losses, *lag.unbooked[len(old) :]))
        portfolio.erp.set_lag(key, left)
        if gone := lag.behind - left.behind:
            portfolio.journals.add(key, -gone, None)
            portfolio.erp.note_altered()
