"""The same goods under another code."""

from relot.domain.errors import Rejected
from relot.domain.inputs import StockRelabelled
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.engine.intake import lagging, strays
from relot.engine.intake.stock import Time, check_digits, check_loss, sublot_key


def relabel(portfolio: Portfolio, data: StockRelabelled, time: Time) -> bool:
    key = sublot_key(portfolio, data.product, data)
    codes = data.to.tone or key.tone, data.to.caliber or key.caliber, data.to.grade or key.grade
    if (to := SublotKey(key.product, *codes)) == key:
        raise Rejected("data.to", "must name another tone, caliber or grade")
    check_digits(portfolio, "data.to", to, data.quantity or portfolio.stock.on_hand(key))
    if data.quantity is not None:
        check_loss(portfolio, key, data.quantity, time)
        lagging.add(portfolio, key, -data.quantity, time)
        lagging.add(portfolio, to, data.quantity, time)
    elif time or key in portfolio.stock.sublots:
        _relabel_all(portfolio, key, to, time)
    else:
        raise Rejected("data.product", f"there is no stock of {key}")
    return True


def _relabel_all(portfolio: Portfolio, key: SublotKey, to: SublotKey, time: Time) -> None:
    was = portfolio.stock.on_hand(key)
    portfolio.relabels.relabel(key, to, time)
    now = portfolio.journals.names_since(to, time)[-1]
    if now != key:
        lagging.note_relabel(portfolio, key, now, was - portfolio.stock.on_hand(key))
    strays.follow(portfolio, key, now)
