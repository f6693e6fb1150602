"""Stock events beside a polled ERP that is behind them, or ahead. Each movement counts once."""

from datetime import date, datetime
from decimal import Decimal

from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO


def add(portfolio: Portfolio, key: SublotKey, quantity: Decimal, time: datetime | None) -> None:
    """For any change but a shipment. On a polled site, the ERP may have shown it already."""
    erp, journals = portfolio.erp, portfolio.journals
    if not erp.polled or journals.counts_after(key, time):
        journals.add(key, quantity, time)
        return
    now = journals.names_since(key, time)[-1]
    change = quantity - max(min(quantity, erp.lag(key).rose), ZERO)
    journals.add(key, change, time)
    was = erp.lag(key)
    lag = was.after_event(portfolio.today, quantity, change)
    erp.set_lag(key, lag)
    if shown := was.behind + change - lag.behind:
        journals.add(now, -shown, None)
    if now != key:  # the relabel since has taken that much more along
        note_relabel(portfolio, key, now, change - shown)
    end_doubt(portfolio, key)


def note_count(portfolio: Portfolio, key: SublotKey, change: Decimal) -> None:
    if portfolio.erp.polled:
        portfolio.erp.set_lag(key, portfolio.erp.lag(key).after_count(portfolio.today, change))
    end_doubt(portfolio, key)


def note_relabel(portfolio: Portfolio, key: SublotKey, to: SublotKey, moved: Decimal) -> None:
    """Of a whole sublot. The ERP will also move the gains that relot did not count on."""
    erp = portfolio.erp
    if erp.polled and (told := moved + erp.lag(key).uncounted):
        note_count(portfolio, key, -moved)
        erp.set_lag(to, erp.lag(to).after_relabel(portfolio.today, told, moved))


def end_doubt(portfolio: Portfolio, key: SublotKey) -> None:
    """If an event has brought relot to the ERP's figure, as of its export or now."""
    lag = portfolio.erp.lag(key)
    for time in {lag.as_of, None} if lag.figure is not None else ():
        if portfolio.journals.on_hand_at(key.product, time).get(key, ZERO) == lag.figure:
            portfolio.doubts.clear("erp_behind", str(key))


def expire(portfolio: Portfolio, before: date) -> None:
    for key, lag in sorted(portfolio.erp.lags.items()):
        portfolio.erp.set_lag(key, left := lag.since(before))
        if gone := lag.behind - left.behind:
            portfolio.journals.add(key, -gone, None)
            portfolio.erp.note_altered()
