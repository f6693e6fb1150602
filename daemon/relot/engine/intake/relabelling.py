"""The same goods under another code."""

from decimal import Decimal

from relot.domain.errors import Rejected
from relot.domain.inputs import StockRelabelled
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey, together
from relot.domain.values import ZERO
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
    way = portfolio.way_since(to, time)  # a later relabel may have arrived first
    if (now := way[-1][0]) == key:
        portfolio.move_all(key, to, time, ())
        return
    holds = portfolio.holds(key)
    staying = {
        name: held for name, held in holds.items() if portfolio.has_later_word(key, name, time)
    }
    moving = {
        name: held
        for name, held in holds.items()
        if name not in staying
        and not any(portfolio.has_later_word(code, name, since) for code, since in way)
    }
    # Goods that were there already stay in use, so a hold on all becomes one on what is moved.
    is_merge = any(portfolio.on_hand_at(*step) > ZERO for step in way)
    narrowed = tuple(name for name, held in moving.items() if held is None and is_merge)
    moving |= dict.fromkeys(narrowed, max(portfolio.on_hand_at(key, time), ZERO))
    portfolio.move_all(key, to, time, narrowed)

    joined: dict[str, Decimal | None] = dict(portfolio.holds(now))
    for name, held in moving.items():
        if held != ZERO:
            joined[name] = together(joined.get(name, ZERO), held)
    portfolio.hold(now, joined)
    portfolio.hold(key, staying)
    portfolio.follow(key, now, time)
