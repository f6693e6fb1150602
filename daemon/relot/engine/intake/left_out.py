"""The rows of an export that are not in its book. Nothing is freed because of them."""

from collections.abc import Collection, Sequence
from decimal import Decimal

from relot.domain.boxes import whole_boxes
from relot.domain.inputs import KeptStock, Shade, UnreadRow
from relot.domain.outputs import Discrepancy, DiscrepancyKind
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO
from relot.engine.intake.naming import erps_sublot
from relot.engine.intake.stock import sublot_key

_NAMED = 10  # examples in a message


def keep(portfolio: Portfolio, rows: Sequence[KeptStock]) -> None:
    """Withhold what the ERP holds for them, short of what is being picked."""
    kept: dict[SublotKey, Decimal] = {}
    names: dict[str, None] = {}
    for row in rows:
        named = Shade(tone=row.tone, caliber=row.caliber, grade=row.grade)
        key = erps_sublot(portfolio, sublot_key(portfolio, row.product, row), named)
        if key and not _holds_it(portfolio, row):
            kept[key] = kept.get(key, ZERO) + row.quantity
            names[row.order or "a row with no order"] = None
    before = _withheld(portfolio, "kept_by_erp")
    withheld = {
        key: part
        for key, quantity in kept.items()
        if (sublot := portfolio.stock.sublots.get(key))
        and (part := min(quantity, _beside(sublot, before, locked_only=True))) > ZERO
    }
    if not withheld:
        portfolio.doubts.clear("kept_by_erp")
        return
    text = (
        f"The ERP holds {sum(withheld.values())} for rows that relot leaves out, so that is not "
        f"free ({_some(list(names))}). Release it in the ERP if they no longer need it."
    )
    portfolio.doubts.put(Discrepancy("kept_by_erp", text), "", withheld)


def doubt_unread(
    portfolio: Portfolio, rows: Sequence[UnreadRow], keys: Collection[SublotKey]
) -> None:
    """A sublot whose row is unread keeps its reservations, and gives no others."""
    if not rows:
        portfolio.doubts.clear("unread_row")
        return
    before = _withheld(portfolio, "unread_row")
    sublots = (portfolio.stock.sublots[key] for key in keys if key in portfolio.stock.sublots)
    free = {sublot.key: _beside(sublot, before, locked_only=False) for sublot in sublots}
    text = (
        f"{len(rows):,} of the ERP's rows cannot be read, so what they name stays as it was. "
        f"Mend them: {_some([row.message for row in rows], 3)}"
    )
    withheld = {key: quantity for key, quantity in free.items() if quantity > ZERO}
    portfolio.doubts.put(Discrepancy("unread_row", text), "", withheld)


def _holds_it(portfolio: Portfolio, row: KeptStock) -> bool:
    """Whether relot still has the row from an earlier export, and has goods for it."""
    order = portfolio.orders.get(row.order or "")
    lines = (line for line in order.lines if line.sublot) if order else ()
    return any(
        (line.product, line.quantity) == (row.product, whole_boxes(row.quantity, line.box))
        for line in lines
    )


def _withheld(portfolio: Portfolio, kind: DiscrepancyKind) -> dict[SublotKey, Decimal]:
    doubt = portfolio.doubts.get((kind, ""))
    return dict(doubt.withheld) if doubt else {}


def _beside(sublot: Sublot, withheld: dict[SublotKey, Decimal], locked_only: bool) -> Decimal:
    """What its holders would leave, were this doubt not withholding any."""
    lines = (line for line in sublot.holders if line.delivery.locked or not locked_only)
    there = ZERO if sublot.held else sublot.balance + withheld.get(sublot.key, ZERO)
    return there - sum((line.quantity for line in lines), ZERO)


def _some(names: list[str], most: int = _NAMED) -> str:
    return "; ".join(names[:most]) + ("; ..." if names[most:] else "")
