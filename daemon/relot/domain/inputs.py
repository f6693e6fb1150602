"""The `data` of every event that relot takes. Each type checks and trims itself."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct

from relot.domain import limits
from relot.domain.values import BadValue, code, not_negative, optional_code, positive, signed

DEFAULT_SITE = "main"

Version = Annotated[int, Meta(ge=0, le=2**63 - 1)]
_LINES = Meta(min_length=1, max_length=limits.LINES_PER_ORDER)


class Shade(Struct, kw_only=True, gc=False, omit_defaults=True):
    """What tells one sublot of a product from another."""

    tone: str | None = None
    caliber: str | None = None
    grade: str | None = None

    def __post_init__(self) -> None:
        _trim_shade(self)


class ClassifiedSublot(Shade, kw_only=True):
    """One part of a fired lot."""

    quantity: Decimal

    def __post_init__(self) -> None:
        _trim_shade(self)
        self.quantity = not_negative("quantity", self.quantity)


class OrderLine(Shade, kw_only=True):
    """`amount` is the line's total. A tone or a caliber is a requirement."""

    line: str | int
    product: str
    quantity: Decimal
    amount: Decimal
    stocked: bool = True  # false for freight or a discount, which reserve nothing
    due_date: date | None = None  # if it is not the order's

    def __post_init__(self) -> None:
        _trim_shade(self)
        self.line = code("line", str(self.line))
        self.product = code("product", self.product)
        self.quantity = not_negative("quantity", self.quantity)
        self.amount = (not_negative if self.stocked else signed)("amount", self.amount)


class ShippedLine(Shade, kw_only=True):
    """A tone or a caliber names the sublot that the goods really came from."""

    line: str | int
    quantity: Decimal
    product: str | None = None  # needed only if the order or the line may not have arrived

    def __post_init__(self) -> None:
        _trim_shade(self)
        self.line = code("line", str(self.line))
        self.product = optional_code("product", self.product)
        self.quantity = positive("quantity", self.quantity)


class PickedLine(Shade, kw_only=True):
    """The sublot that a line is really being picked from."""

    line: str | int

    def __post_init__(self) -> None:
        _trim_shade(self)
        self.line = code("line", str(self.line))


class Input(Struct, kw_only=True, gc=False, omit_defaults=True):
    site: str | None = None

    def __post_init__(self) -> None:
        if self.site is not None:
            self.site = optional_code("site", self.site)
        self.check()

    def check(self) -> None:
        """Trim the codes, and raise BadValue for what the field types let through."""


class LotClassified(Input, kw_only=True):
    """A lot left the classification line. Its sublots add to the stock."""

    lot: str
    product: str
    sublots: Annotated[list[ClassifiedSublot], _LINES]

    def check(self) -> None:
        self.lot = code("lot", self.lot)
        self.product = code("product", self.product)


class LotPlanned(Input, kw_only=True):
    """Creates or replaces the plan for a lot. `split` gives its sublots' shares of `quantity`."""

    lot: str
    product: str
    quantity: Decimal
    date: date
    grade: str | None = None
    split: Annotated[list[Decimal], Meta(min_length=1, max_length=limits.SHARES)] | None = None

    def check(self) -> None:
        self.lot = code("lot", self.lot)
        self.product = code("product", self.product)
        self.grade = optional_code("grade", self.grade)
        self.quantity = not_negative("quantity", self.quantity)
        if self.split:
            self.split = [not_negative("split", share) for share in self.split]
            if sum(self.split) > 1:
                raise BadValue("split", f"must add up to 1 at most, but gives {sum(self.split)}")


class LotClosed(Input, kw_only=True):
    """No more will come of the lot: it is finished, or called off."""

    lot: str

    def check(self) -> None:
        self.lot = code("lot", self.lot)


class SublotInput(Input, kw_only=True):
    product: str
    tone: str | None = None
    caliber: str | None = None
    grade: str | None = None

    def check(self) -> None:
        self.product = code("product", self.product)
        _trim_shade(self)


class StockCounted(SublotInput, kw_only=True):
    """Sets what is on hand, reserved or not."""

    quantity: Decimal

    def check(self) -> None:
        super().check()
        self.quantity = not_negative("quantity", self.quantity)


class StockAdjusted(SublotInput, kw_only=True):
    """Breakage (negative) or a return (positive)."""

    quantity: Decimal

    def check(self) -> None:
        super().check()
        self.quantity = signed("quantity", self.quantity)


class HoldInput(SublotInput, kw_only=True):
    hold: str | None = None
    quantity: Decimal | None = None

    def check(self) -> None:
        super().check()
        self.hold = optional_code("hold", self.hold)
        if self.quantity is not None:
            self.quantity = positive("quantity", self.quantity)


class StockHeld(HoldInput):
    """Starts a quality hold, on the whole sublot or on a quantity. Held stock serves nobody."""


class StockReleased(HoldInput):
    """Ends the quality hold of this name, or lifts a quantity of it."""


class StockRelabelled(SublotInput, kw_only=True):
    """The same goods under other codes. With no quantity, all that refers to them follows."""

    to: Shade
    quantity: Decimal | None = None

    def check(self) -> None:
        super().check()
        if self.quantity is not None:
            self.quantity = positive("quantity", self.quantity)


class OrderInput(Input, kw_only=True):
    order: str

    def check(self) -> None:
        self.order = code("order", self.order)


class OrderCommitted(OrderInput, kw_only=True):
    """Creates or replaces an order. Quantities are as ordered, with what has shipped."""

    due_date: date
    lines: Annotated[list[OrderLine], _LINES]
    customer: Annotated[str, Meta(max_length=limits.TEXT_LENGTH)] | None = None
    priority: Decimal | None = None
    version: Version | None = None

    def check(self) -> None:
        super().check()
        self.customer = (self.customer or "").strip() or None
        if self.priority is not None:
            self.priority = positive("priority", self.priority)
            if self.priority > limits.PRIORITY:
                raise BadValue("priority", f"must be at most {limits.PRIORITY}")
        _check_distinct(self.lines)


class OrderCancelled(OrderInput, kw_only=True):
    """Closes an order. It is remembered even if the order has not arrived yet."""

    version: Version | None = None


class OrderLocked(OrderInput, kw_only=True):
    """Picking has started, so the order keeps its sublots, or gets those that `lines` name."""

    lines: Annotated[list[PickedLine], _LINES] | None = None


class OrderUnlocked(OrderInput):
    """Picking was called off."""


class OrderHeld(OrderInput):
    """A credit block. The order holds no stock and raises no alarm."""


class OrderReleased(OrderInput):
    """Ends a credit block."""


class OrderShipped(OrderInput, kw_only=True):
    """Takes stock out: all that remains of the order if `lines` is absent."""

    lines: Annotated[list[ShippedLine], _LINES] | None = None


class ShipmentReversed(OrderInput, kw_only=True):
    """The goods are back on their sublot, and are to be shipped again."""

    lines: Annotated[list[ShippedLine], _LINES]


class ReallocationRequested(Input):
    """Asks for a full re-solve."""


class ReservationsRequested(Input):
    """Asks for all of the site's reservations, as `relot.reservations.listed`."""


class DeliveredLine(Struct, gc=False):
    """What an export says has shipped of a line. One that is done need not be among the `lines`."""

    line: str | int
    product: str
    quantity: Decimal

    def __post_init__(self) -> None:
        self.line = code("line", str(self.line))
        self.product = code("product", self.product)
        self.quantity = not_negative("quantity", self.quantity)


class ExportedOrder(OrderCommitted, kw_only=True):
    """An order of an ERP export. `reserved` gives, by line, the sublot that the ERP holds."""

    reserved: dict[str, Shade] = {}
    delivered: list[DeliveredLine] | None = None  # None if the export does not say


class ListedOrder(Struct, omit_defaults=True):
    """An order of an export with no row to serve. One that is `unread` is left as it is."""

    order: str
    status: Literal["cancelled", "shipped", "unread"]
    delivered: list[DeliveredLine] | None = None

    def __post_init__(self) -> None:
        self.order = code("order", self.order)


class ImportStaged(Input, kw_only=True):
    """One part of an export. It has no effect until the import is completed."""

    export: str
    part: Annotated[int, Meta(ge=1, le=1_000_000)]
    stock: list[StockCounted] = []
    orders: list[ExportedOrder] = []
    listed: list[ListedOrder] = []
    lots: list[LotPlanned] = []
    poll: bool = False  # it takes the place of the parts of any other poll

    def check(self) -> None:
        self.export = code("export", self.export)


class Poll(Struct, kw_only=True, omit_defaults=True):
    """`book` names what the site holds after the poll.

    With `since`, the parts are only the changes since that book, and the rest says what has gone.
    """

    book: str
    since: str | None = None
    gone_orders: list[str] = []
    gone_stock: list[SublotInput] = []
    gone_lots: list[str] = []

    def __post_init__(self) -> None:
        self.book = code("book", self.book)
        self.since = optional_code("since", self.since)


class ImportCompleted(Input, kw_only=True):
    """Applies all the staged parts of an export at once, and ends in one full re-solve."""

    export: str
    parts: Annotated[int, Meta(ge=0, le=1_000_000)]
    open_quantities: bool = False  # the lines give what is still to ship, not what was ordered
    complete: bool = False  # the export lists everything, so what it lacks is gone
    confirmed: bool = False  # a complete export may close most of the book
    with_lots: bool = False  # the export has a table of planned lots, though it may be empty
    with_reservations: bool = False  # it has the ERP's reservations, though there may be none
    rebuild: bool = False  # complete, and nothing that relot knew before overrules it
    poll: Poll | None = None  # from `relot sync`. Only a site's first poll ends in a full re-solve

    def check(self) -> None:
        self.export = code("export", self.export)
        if self.poll and (self.rebuild or not self.complete):
            raise BadValue("poll", "needs an import that is complete, and no rebuild")


INPUT_TYPES: dict[str, type[Input]] = {
    "relot.lot.classified": LotClassified,
    "relot.lot.planned": LotPlanned,
    "relot.lot.closed": LotClosed,
    "relot.stock.counted": StockCounted,
    "relot.stock.adjusted": StockAdjusted,
    "relot.stock.held": StockHeld,
    "relot.stock.released": StockReleased,
    "relot.stock.relabelled": StockRelabelled,
    "relot.order.committed": OrderCommitted,
    "relot.order.cancelled": OrderCancelled,
    "relot.order.locked": OrderLocked,
    "relot.order.unlocked": OrderUnlocked,
    "relot.order.held": OrderHeld,
    "relot.order.released": OrderReleased,
    "relot.order.shipped": OrderShipped,
    "relot.shipment.reversed": ShipmentReversed,
    "relot.reallocation.requested": ReallocationRequested,
    "relot.reservations.requested": ReservationsRequested,
    "relot.import.staged": ImportStaged,
    "relot.import.completed": ImportCompleted,
}


def _trim_shade(data: Shade | SublotInput) -> None:
    if data.tone is not None:
        data.tone = optional_code("tone", data.tone)
    if data.caliber is not None:
        data.caliber = optional_code("caliber", data.caliber)
    if data.grade is not None:
        data.grade = optional_code("grade", data.grade)


def _check_distinct(lines: Sequence[OrderLine]) -> None:
    seen = set()
    for line in lines:
        if line.line in seen:
            raise BadValue("lines", f"line {line.line!r} appears twice")
        seen.add(line.line)
