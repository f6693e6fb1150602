"""Quality holds and their releases."""

from relot.domain import inputs, limits
from relot.domain.errors import Rejected
from relot.domain.hold_history import HoldStep
from relot.domain.portfolio import Portfolio
from relot.domain.portfolio.holds import NO_TIME
from relot.engine.intake.stock import Time, sublot_key


def hold(portfolio: Portfolio, data: inputs.HoldInput, time: Time) -> bool:
    """Returns False if the event is stale: a later one on the same hold leaves it no effect."""
    named, name = sublot_key(portfolio, data.product, data), data.hold or ""
    is_hold = isinstance(data, inputs.StockHeld)
    step = HoldStep(time or NO_TIME, "hold" if is_hold else "release", named, name, data.quantity)
    history = portfolio.history_with(step)
    is_too_old = time is not None and not history.remembers(time)
    if is_too_old and not is_hold:
        cause = f"is so long ago that relot no longer knows whether {named} has been held since"
        raise Rejected("time", f"{cause}. If the goods are free now, release them again")
    was, now = portfolio.held(data.product), history.held()
    for key, holds in now.items() if is_hold else ():
        if len(holds) > max(limits.HOLDS_PER_SUBLOT, len(was.get(key, ()))):
            raise Rejected("data.hold", f"{key} has {limits.HOLDS_PER_SUBLOT} holds already")
    portfolio.set_holds(data.product, history)
    if time and was == now:
        names = portfolio.names_since(named, time)
        if any(s.name == name and s.key in names and not s.to for s in history.after(time)):
            return False
    if is_too_old and was != now:
        portfolio.doubt_hold(named, "is held as it was long ago, though that may have changed")
    return True
