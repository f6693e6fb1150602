"""The firing list: which products to make, how much and by when, for the orders that wait."""

from datetime import timedelta
from decimal import ROUND_UP, Decimal

from msgspec import Struct
from msgspec.structs import asdict

from relot.domain.boxes import boxes_to_hold
from relot.domain.orders import Delivery, Line
from relot.domain.orders.groups import Kind
from relot.domain.placing.need import linked, ties_among, with_mates
from relot.domain.portfolio import Portfolio
from relot.domain.stock.products import Packing
from relot.domain.values import ZERO, Date
from relot.engine.shortage.lacks import lacks
from relot.engine.shortage.top_ups import Lack

_STEP = Decimal("1.05")  # a lot grows by this factor until its sublots hold the lines
_LISTED = 10  # of what a lot must match, and of the products in each


class Firing(Struct):
    """A lot to fire. `date` is the last on which it should be planned to be classified."""

    product: str
    grade: str | None
    quantity: Decimal
    date: Date
    packing: Packing


class MustMatch(Struct):
    """Orders that no planned lot can cover. The lot helps them only if it comes out right."""

    kind: Kind
    code: str | None  # None if any would do, so long as the products agree
    products: list[str]  # of the mates
    orders: int


class FiringRow(Firing):
    orders: int  # that lack nothing else, so this lot saves them
    urgent_orders: int
    amount: Decimal
    also_holds_up: int  # orders that lack other products too, or wait for a match
    must_match: list[MustMatch]


class FiringList(Struct):
    total: int
    lots: list[FiringRow]


def firing_list(portfolio: Portfolio, page: slice = slice(None)) -> FiringList:
    """The lot that saves the most orders comes first, and then the one that saves most money."""
    short: dict[tuple[str, str], dict[Delivery, list[Lack]]] = {}
    to_cover: dict[Line, list[Line]] = {}
    saved: set[Delivery] = set()
    for delivery in portfolio.orders.deliveries():
        found = lacks(portfolio, delivery) if delivery.waiting else []
        if found and all(_takes_any_tone(lack.line) for lack in found):
            for lack in found:
                wanting = short.setdefault((lack.line.product, lack.line.grade), {})
                wanting.setdefault(delivery, []).append(lack)
                to_cover[lack.line] = on_one_lot(lack.line)
            is_one_lot = len({(lack.line.product, lack.line.grade) for lack in found}) == 1
            if is_one_lot and all(to_cover[lack.line] for lack in found):
                saved.add(delivery)

    rows = []
    for wanting in short.values():
        own = [delivery for delivery in wanting if delivery in saved]
        lines = (lack.line for found in wanting.values() for lack in found)
        wanted = dict.fromkeys(each for line in lines for each in to_cover[line] or [line])
        lot = firing_for(portfolio, list(wanted))
        rows.append(
            FiringRow(
                **asdict(lot),
                orders=len(own),
                urgent_orders=sum(delivery.urgent for delivery in own),
                amount=sum((delivery.amount for delivery in own), ZERO),
                also_holds_up=len(wanting) - len(own),
                must_match=_must_match(wanting, to_cover),
            )
        )
    rows.sort(key=lambda row: (-row.orders, -row.amount, -row.also_holds_up, row.product))
    return FiringList(len(rows), rows[page])


def on_one_lot(line: Line) -> list[Line]:
    """The line and its waiting mates, if one sublot of a new lot could cover them. Or else none."""
    group = with_mates([line])
    can_cover = all(
        _takes_any_tone(each)
        and (each.product, each.grade) == (line.product, line.grade)
        and not (each.sublot or any(tie.fixed for tie in each.ties))
        for each in group
    )
    return [each for each in group if each.delivery.waiting] if can_cover else []


def _takes_any_tone(line: Line) -> bool:
    """Only such a line can count on a new lot, whose tones and calibers nobody can choose."""
    return not (line.tone or line.caliber or line.shipped_from)


def _must_match(
    wanting: dict[Delivery, list[Lack]], to_cover: dict[Line, list[Line]]
) -> list[MustMatch]:
    orders: dict[tuple[Kind, str, tuple[str, ...]], set[Delivery]] = {}
    for delivery, found in wanting.items():
        for lack in (lack for lack in found if not to_cover[lack.line]):
            for tie in lack.line.ties:
                products = {mate.product for mate in tie.lines if mate is not lack.line}
                products.update(each.key.product for each in tie.laid)
                named = tuple(sorted(products - {lack.line.product} or products)[:_LISTED])
                orders.setdefault((tie.kind, lack.codes[tie], named), set()).add(delivery)
    return [
        MustMatch(kind, code or None, list(products), len(orders[kind, code, products]))
        for kind, code, products in sorted(orders, key=lambda key: (-len(orders[key]), key))
    ][:_LISTED]


def firing_for(portfolio: Portfolio, lines: list[Line]) -> Firing:
    """The lot whose sublots should hold these lines of one product, given how it splits."""
    product = lines[0].product
    # If past lots gave nothing in the planned grade there are no shares, so count on a tenth.
    shares = portfolio.lots.split(product) or (Decimal("0.1"),)
    leader, together = linked(list(ties_among(lines).values())), dict[Line, Decimal]()
    for line in lines:  # those that must match share a sublot
        first = leader.get(line, line)
        together[first] = together.get(first, ZERO) + line.quantity
    sizes = sorted(together.values(), reverse=True)
    quantity = _whole(max(sizes[0] / shares[0], sum(sizes, ZERO) / sum(shares)))
    while not _can_take([quantity * share for share in shares], sizes):
        quantity = _whole(quantity * _STEP)
    due = min(line.delivery.due_date for line in lines)
    days_left = (due - portfolio.today).days - portfolio.lots.days_late(product)
    day = portfolio.today + timedelta(max(0, days_left))
    packing = portfolio.products.packing(product)
    return Firing(
        product, lines[0].grade or None, boxes_to_hold(quantity, packing.box), day, packing
    )


def _whole(quantity: Decimal) -> Decimal:
    return quantity.quantize(Decimal(1), ROUND_UP)


def _can_take(sublots: list[Decimal], sizes: list[Decimal]) -> bool:
    for size in sizes:
        if not (fitting := [left for left in sublots if left >= size]):
            return False
        sublots[sublots.index(min(fitting))] -= size
    return True
