"""The same goods under another code."""

from relot.domain.errors import Rejected
from relot.domain.hold_history import HoldStep
from relot.domain.inputs import StockRelabelled
from relot.domain.portfolio import Portfolio
from relot.domain.portfolio.holds import NO_TIME
from relot.domain.stock import SublotKey
from relot.engine.intake.stock import Time, check_digits, check_loss, sublot_key


def relabel(portfolio: Portfolio, data: StockRelabelled, time: Time) -> bool:
    key = sublot_key(portfolio, data.product, data)
    codes = data.to.tone or key.tone, data.to.caliber or key.caliber, data.to.grade or key.grade
    if (to := SublotKey(key.product, *codes)) == key:
        raise Rejected("data.to", "must name another tone, caliber or grade")
    check_digits(portfolio, "data.to", to, data.quantity or portfolio.on_hand(key))
    if data.quantity is not None:
        check_loss(portfolio, key, data.quantity, time)
        portfolio.add(key, -data.quantity, time)
        portfolio.add(to, data.quantity, time)
    elif time or key in portfolio.sublots:
        _relabel_all(portfolio, key, to, time)
    else:
        raise Rejected("data.product", f"there is no stock of {key}")
    return True


def _relabel_all(portfolio: Portfolio, key: SublotKey, to: SublotKey, time: Time) -> None:
    history = portfolio.history_with(HoldStep(time or NO_TIME, "relabel", key, to=to))
    portfolio.move_all(key, to, time)
    portfolio.set_holds(key.product, history)
    if (now := portfolio.names_since(to, time)[-1]) != key:  # a later relabel may have come first
        portfolio.follow(key, now, time)
