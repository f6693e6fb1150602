"""What stock events do to the portfolio. Each returns False if its event is stale."""

from datetime import datetime
from decimal import Decimal

from relot.domain import inputs, limits
from relot.domain.errors import Rejected
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.portfolio import Portfolio
from relot.domain.stock import NO_HOLDS, Holds, SublotKey
from relot.domain.values import ZERO

Time = datetime | None

_MOST_ON_HAND = Decimal(10) ** limits.INTEGER_DIGITS


def sublot_key(
    portfolio: Portfolio, product: str, shade: inputs.Shade | inputs.SublotInput
) -> SublotKey:
    grade = shade.grade or portfolio.rules.default_grade
    return SublotKey(product, shade.tone or "", shade.caliber or "", grade)


def classify(portfolio: Portfolio, lot: inputs.LotClassified, time: Time) -> bool:
    parts: dict[SublotKey, Decimal] = {}
    for number, part in enumerate(lot.sublots):
        key = sublot_key(portfolio, lot.product, part)
        parts[key] = parts.get(key, ZERO) + part.quantity
        check_digits(portfolio, f"data.sublots[{number}].quantity", key, parts[key])
    for key, quantity in parts.items():
        portfolio.add(key, quantity, time)
    portfolio.classify(lot.lot, lot.product, parts, time)
    return True


def count(portfolio: Portfolio, counted: inputs.StockCounted, time: Time) -> bool:
    key = sublot_key(portfolio, counted.product, counted)
    if time and not portfolio.remembers(key, time):
        cause = f"is so long ago that relot no longer knows what has happened to {key} since"
        raise Rejected("time", f"{cause}. Count it again")
    was_known, was = key in portfolio.sublots, portfolio.on_hand(key)
    portfolio.count(key, counted.quantity, time)
    if was_known and (difference := portfolio.on_hand(key) - was):
        text = f"A count changed {key} from {was} to {was + difference}."
        portfolio.doubt(Discrepancy("counted", text, stock=Holding(*key.published(), difference)))
    # Even an older count tells how much a relabel after it took to another sublot.
    only_here = len(portfolio.changes.restocked) <= 1
    return not (time and only_here and time < (portfolio.last_counted(key) or time))


def adjust(portfolio: Portfolio, adjusted: inputs.StockAdjusted, time: Time) -> bool:
    key = sublot_key(portfolio, adjusted.product, adjusted)
    check_digits(portfolio, "data.quantity", key, adjusted.quantity)
    _check_loss(portfolio, key, -adjusted.quantity, time)
    portfolio.add(key, adjusted.quantity, time)
    return True


def hold(portfolio: Portfolio, data: inputs.HoldInput, time: Time) -> bool:
    codes = portfolio.names_since(sublot_key(portfolio, data.product, data), time)
    key, name = codes[-1], data.hold or ""
    if any(_has_later_word(portfolio, each, name, time) for each in codes):
        return False
    holds = dict(_holds(portfolio, key))
    if isinstance(data, inputs.StockHeld):
        holds[name] = data.quantity
        if len(holds) > limits.HOLDS_PER_SUBLOT:
            raise Rejected("data.hold", f"{key} has {limits.HOLDS_PER_SUBLOT} holds already")
    elif name in holds:
        held = holds.pop(name) or portfolio.on_hand(key)
        if data.quantity is not None and held > data.quantity:
            holds[name] = held - data.quantity
    portfolio.hold(key, holds, name, time)
    return True


def relabel(portfolio: Portfolio, data: inputs.StockRelabelled, time: Time) -> bool:
    key = sublot_key(portfolio, data.product, data)
    codes = data.to.tone or key.tone, data.to.caliber or key.caliber, data.to.grade or key.grade
    if (to := SublotKey(key.product, *codes)) == key:
        raise Rejected("data.to", "must name another tone, caliber or grade")
    check_digits(portfolio, "data.to", to, data.quantity or portfolio.on_hand(key))
    if data.quantity is not None:
        _check_loss(portfolio, key, data.quantity, time)
        portfolio.add(key, -data.quantity, time)
        portfolio.add(to, data.quantity, time)
        return True
    if not time and key not in portfolio.sublots:
        raise Rejected("data.product", f"there is no stock of {key}")
    now = portfolio.names_since(to, time)[-1]  # a later relabel may have arrived first
    was_there = portfolio.on_hand(now)
    portfolio.move_all(key, to, time)
    if now != key:
        _move_holds(portfolio, key, now, was_there, time)
        portfolio.follow(key, now, time)
    return True


def check_digits(portfolio: Portfolio, field: str, key: SublotKey, change: Decimal) -> None:
    if abs(portfolio.on_hand(key) + change) >= _MOST_ON_HAND:
        raise Rejected(field, f"would take {key} past {limits.INTEGER_DIGITS} digits")


def _holds(portfolio: Portfolio, key: SublotKey) -> Holds:
    return sublot.holds if (sublot := portfolio.sublots.get(key)) else NO_HOLDS


def _has_later_word(portfolio: Portfolio, key: SublotKey, hold: str, time: Time) -> bool:
    timeline = portfolio.timelines.get(key)
    return bool(time and timeline and time < timeline.holds.get(hold, time))


def _move_holds(
    portfolio: Portfolio, key: SublotKey, to: SublotKey, was_there: Decimal, time: Time
) -> None:
    holds, staying = dict(_holds(portfolio, to)), {}
    for name, quantity in _holds(portfolio, key).items():
        if _has_later_word(portfolio, key, name, time):
            staying[name] = quantity
        elif not _has_later_word(portfolio, to, name, time):
            if was_there > ZERO:  # goods that were there already stay in use
                quantity = quantity or max(portfolio.on_hand(to) - was_there, ZERO)
            other = holds.get(name, ZERO)
            holds[name] = None if quantity is None or other is None else quantity + other
    portfolio.hold(to, {name: held for name, held in holds.items() if held != ZERO})
    portfolio.hold(key, staying)


def _check_loss(portfolio: Portfolio, key: SublotKey, loss: Decimal, time: Time) -> None:
    """An event with a time may have overtaken the goods, so it is booked in any case."""
    if not time and loss > ZERO and (left := portfolio.on_hand(key) - loss) < ZERO:
        raise Rejected(
            "data.quantity", f"would leave {left} of {key}. Send a count to set what is on hand"
        )
