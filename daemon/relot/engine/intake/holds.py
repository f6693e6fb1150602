"""Quality holds and their releases."""

from relot.domain import inputs, limits
from relot.domain.errors import Rejected
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.engine.intake import strays
from relot.engine.intake.stock import Time, sublot_key


def hold(portfolio: Portfolio, data: inputs.HoldInput, time: Time) -> bool:
    """Returns False if the event is stale: a later one on the same hold leaves it no effect."""
    named, name = sublot_key(portfolio, data.product, data), data.hold or ""
    is_hold, names = isinstance(data, inputs.StockHeld), portfolio.journals.names_since(named, time)
    is_too_old = time is not None and not portfolio.journals.remembers(named, time)
    if is_too_old and not is_hold:
        cause = f"is so long ago that relot no longer knows whether {named} has been held since"
        raise Rejected("time", f"{cause}. If the goods are free now, release them again")
    was = portfolio.stock.held(data.product)
    holds = was.get(names[-1], {})
    if is_hold and name not in holds and len(holds) >= limits.HOLDS_PER_SUBLOT:
        raise Rejected("data.hold", f"{names[-1]} has {limits.HOLDS_PER_SUBLOT} holds already")
    if is_hold and time and (to := _relabelled_at_no_time(portfolio, named, time)):
        portfolio.journals.hold("hold", to, name, data.quantity, None)
        portfolio.journals.doubt_hold(
            to, f"is held too, as {named} was relabelled so at an unknown time"
        )
    portfolio.journals.hold("hold" if is_hold else "release", named, name, data.quantity, time)
    strays.review(portfolio, data.product)
    if was != portfolio.stock.held(data.product):
        if is_too_old:
            portfolio.journals.doubt_hold(
                named, "is held as it was long ago, though that may have changed"
            )
        return True
    later = (
        m for m in portfolio.journals.after(data.product, time) if m.kind in ("hold", "release")
    )
    return not any(each.hold == name and each.key in names for each in later)


def _relabelled_at_no_time(portfolio: Portfolio, key: SublotKey, time: Time) -> SublotKey | None:
    """Where an empty sublot's goods have gone, if nothing says whether that was before or after."""
    journal = portfolio.journals.get(key.product)
    last = next(journal.latest(key), None) if journal else None
    if not (last and last.arrived and last.key == key and time) or portfolio.stock.on_hand(key):
        return None
    return last.to if last.time <= time and time.date() <= last.arrived else None
