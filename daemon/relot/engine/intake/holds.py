"""Quality holds and their releases. A late one follows its goods to their present code."""

from relot.domain import inputs, limits
from relot.domain.errors import Rejected
from relot.domain.outputs import Discrepancy
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey, together
from relot.engine.intake.stock import Time, sublot_key


def hold(portfolio: Portfolio, data: inputs.HoldInput, time: Time) -> bool:
    """Returns False if the event is stale."""
    named, name = sublot_key(portfolio, data.product, data), data.hold or ""
    way = portfolio.way_since(named, time)
    if any(portfolio.has_later_word(key, name, since) for key, since in way):
        return False
    key = way[-1][0]
    holds = dict(portfolio.holds(key))
    if name in holds and _is_shared(portfolio, way, name):
        if isinstance(data, inputs.StockHeld):
            holds[name] = together(holds[name], data.quantity)
        text = (
            f"A hold or release of {named} is from before its goods were merged with others under "
            f"the same hold, so nothing was freed. Send what is held of {key} now."
        )
        portfolio.doubt(Discrepancy("unsure_hold", text))
    elif isinstance(data, inputs.StockHeld):
        holds[name] = data.quantity
        if len(holds) > limits.HOLDS_PER_SUBLOT:
            raise Rejected("data.hold", f"{key} has {limits.HOLDS_PER_SUBLOT} holds already")
    elif name in holds:
        held = holds.pop(name) or portfolio.on_hand(key)
        if data.quantity is not None and held > data.quantity:
            holds[name] = held - data.quantity
    elif data.quantity is not None and time:
        # It may have overtaken its hold, which must then not count as stale.
        text = f"A release of {data.quantity} of {key} found no hold to lift it from."
        portfolio.doubt(Discrepancy("unsure_hold", text))
        return True
    portfolio.hold(key, holds)
    portfolio.stamp_hold(named, name, time)
    return True


def _is_shared(portfolio: Portfolio, way: list[tuple[SublotKey, Time]], name: str) -> bool:
    """Whether other goods, which have joined these since, have had a hold of this name too."""
    others = {key for key, _ in way}.union(*(portfolio.merged_into(*step) for step in way))
    timelines = (portfolio.timelines.get(key) for key in others - {way[0][0]})
    return any(timeline and name in timeline.holds for timeline in timelines)
