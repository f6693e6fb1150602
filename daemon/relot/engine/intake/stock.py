"""What stock events do to the portfolio. Each returns False if its event is stale."""

from datetime import datetime
from decimal import Decimal

from relot.domain import inputs, limits
from relot.domain.errors import Rejected
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO
from relot.engine.intake import lagging, strays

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
        _add(portfolio, key, quantity, time)
    portfolio.lots.classify(lot.lot, lot.product, parts, time)
    return True


def count(portfolio: Portfolio, counted: inputs.StockCounted, time: Time) -> bool:
    key = sublot_key(portfolio, counted.product, counted)
    if time and not portfolio.journals.remembers(key, time):
        cause = f"is so long ago that relot no longer knows what has happened to {key} since"
        raise Rejected("time", f"{cause}. Count it again")
    was_known, was = key in portfolio.stock.sublots, portfolio.stock.on_hand(key)
    portfolio.journals.count({key: counted.quantity}, time)
    if was_known and (difference := portfolio.stock.on_hand(key) - was):
        text = f"A count changed {key} from {was} to {was + difference}."
        portfolio.report(Discrepancy("counted", text, stock=Holding(*key.published(), difference)))
    is_latest = not any(each.key == key for each in portfolio.journals.counts_after(key, time))
    if is_latest:
        lagging.note_count(portfolio, key, portfolio.stock.on_hand(key) - was)
        strays.explain(portfolio, key, -portfolio.erp.lag(key).held)  # nothing is missing from it
    # Even an older count tells how much a relabel after it took away, or a part release left held.
    return is_latest or bool(portfolio.changes.restocked)


def adjust(portfolio: Portfolio, adjusted: inputs.StockAdjusted, time: Time) -> bool:
    key = sublot_key(portfolio, adjusted.product, adjusted)
    check_digits(portfolio, "data.quantity", key, adjusted.quantity)
    if adjusted.quantity < ZERO:
        check_loss(portfolio, key, -adjusted.quantity, time)
    _add(portfolio, key, adjusted.quantity, time)
    if adjusted.lot:
        portfolio.lots.correct(adjusted.lot, key, adjusted.quantity, time)
    return True


def _add(portfolio: Portfolio, key: SublotKey, quantity: Decimal, time: Time) -> None:
    was = portfolio.stock.on_hand(key)
    lagging.add(portfolio, key, quantity, time)
    # On a polled site a gain is also held back while it only may have been shown.
    if portfolio.doubts and (quantity < ZERO or not portfolio.erp.lag(key).uncounted):
        strays.explain(portfolio, key, was + quantity - portfolio.stock.on_hand(key))


def check_digits(portfolio: Portfolio, field: str, key: SublotKey, change: Decimal) -> None:
    if abs(portfolio.stock.on_hand(key) + change) >= _MOST_ON_HAND:
        raise Rejected(field, f"would take {key} past {limits.INTEGER_DIGITS} digits")


def check_loss(portfolio: Portfolio, key: SublotKey, loss: Decimal, time: Time) -> None:
    """An event with a time may have overtaken the goods, so it is booked in any case."""
    left = portfolio.stock.on_hand(key) - loss
    if not time and left + portfolio.erp.lag(key).uncounted < ZERO:
        raise Rejected(
            "data.quantity", f"would leave {left} of {key}. Send a count to set what is on hand"
        )
