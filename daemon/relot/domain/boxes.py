"""Nobody opens a box, so a line needs whole ones."""

from decimal import ROUND_CEILING, Decimal

from relot.domain.values import ZERO, plain

ROUNDING = Decimal("0.01")  # of a box. An ERP's rounded factor must not cost a whole one


def whole_boxes(quantity: Decimal, box: Decimal | None) -> Decimal:
    if not box or quantity <= ZERO:
        return max(quantity, ZERO)
    boxes = max((quantity / box - ROUNDING).to_integral_value(ROUND_CEILING), ZERO)
    return quantity if boxes * box == quantity else plain(boxes * box)


def boxes_to_hold(quantity: Decimal, box: Decimal | None) -> Decimal:
    """Never less than the quantity, as stock that is a hair short serves nobody."""
    return plain((quantity / box).to_integral_value(ROUND_CEILING) * box) if box else quantity


def boxes_within(quantity: Decimal, box: Decimal | None) -> Decimal:
    quantity = max(quantity, ZERO)
    return plain(quantity // box * box) if box else quantity
