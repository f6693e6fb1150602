"""What stock events do to the portfolio."""

from decimal import Decimal

from relot.domain import limits
from relot.domain.errors import Rejected
from relot.domain.inputs import LotClassified, Shade, StockAdjusted, StockCounted, SublotInput
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

_MOST_ON_HAND = Decimal(10) ** limits.INTEGER_DIGITS


def sublot_key(portfolio: Portfolio, product: str, shade: Shade | SublotInput) -> SublotKey:
    grade = shade.grade or portfolio.rules.default_grade
    return SublotKey(product, shade.tone or "", shade.caliber or "", grade)


def classify(portfolio: Portfolio, lot: LotClassified) -> None:
    totals: dict[SublotKey, Decimal] = {}
    for number, part in enumerate(lot.sublots):
        key = sublot_key(portfolio, lot.product, part)
        totals[key] = totals.get(key, _on_hand(portfolio, key)) + part.quantity
        _check_total(f"data.sublots[{number}].quantity", key, totals[key])
    for key, total in totals.items():
        set_on_hand(portfolio, key, total)


def count(portfolio: Portfolio, counted: StockCounted) -> None:
    set_on_hand(portfolio, sublot_key(portfolio, counted.product, counted), counted.quantity)


def adjust(portfolio: Portfolio, adjusted: StockAdjusted) -> None:
    key = sublot_key(portfolio, adjusted.product, adjusted)
    total = _on_hand(portfolio, key) + adjusted.quantity
    _check_total("data.quantity", key, total)
    set_on_hand(portfolio, key, total)


def hold(portfolio: Portfolio, data: SublotInput, held: bool) -> None:
    # A hold may overtake the classification of its sublot, so an unknown one is created empty.
    sublot = portfolio.sublot(sublot_key(portfolio, data.product, data))
    portfolio.restock(sublot, sublot.on_hand, held)


def _on_hand(portfolio: Portfolio, key: SublotKey) -> Decimal:
    sublot = portfolio.sublots.get(key)
    return sublot.on_hand if sublot else ZERO


def set_on_hand(portfolio: Portfolio, key: SublotKey, quantity: Decimal) -> None:
    sublot = portfolio.sublot(key)
    portfolio.restock(sublot, quantity, sublot.held)


def _check_total(field: str, key: SublotKey, total: Decimal) -> None:
    if total < ZERO:
        raise Rejected(field, f"would leave {total} of {key}. Send a count to set what is on hand")
    if total >= _MOST_ON_HAND:
        raise Rejected(field, f"would take {key} past {limits.INTEGER_DIGITS} digits")
