"""Events about a whole site: requests, and the parts of an export."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct

from relot.domain import limits
from relot.domain.inputs.common import Input, Shade, SublotInput
from relot.domain.inputs.orders import OrderCommitted
from relot.domain.inputs.stock import LotPlanned, ProductDefined, StockCounted
from relot.domain.values import BadValue, code, not_negative, optional_code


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
    split: dict[str, list[Shade]] = {}  # the lines that it holds on several sublots instead
    delivered: list[DeliveredLine] | None = None  # None if the export does not say
    credit_hold: bool = False


class ListedOrder(Struct, omit_defaults=True):
    """An order of an export with no row to serve. One that is `unread` is left as it is."""

    order: str
    status: Literal["cancelled", "shipped", "unread"]
    delivered: list[DeliveredLine] | None = None

    def __post_init__(self) -> None:
        self.order = code("order", self.order)


class KeptStock(StockCounted, kw_only=True):
    """What the ERP holds for a row that is not among the orders, such as a quotation's."""

    order: str | None = None

    def check(self) -> None:
        super().check()
        self.order = optional_code("order", self.order)


class UnreadRow(Struct, omit_defaults=True):
    """A row that could not be read. The sublot or the lot that it names is left as it is."""

    message: Annotated[str, Meta(max_length=limits.TEXT_LENGTH)]
    sublot: SublotInput | None = None
    lot: str | None = None

    def __post_init__(self) -> None:
        self.lot = optional_code("lot", self.lot)


class ImportStaged(Input, kw_only=True):
    """One part of an export. It has no effect until the import is completed."""

    export: str
    part: Annotated[int, Meta(ge=1, le=1_000_000)]
    stock: list[StockCounted] = []
    orders: list[ExportedOrder] = []
    listed: list[ListedOrder] = []
    lots: list[LotPlanned] = []
    products: list[ProductDefined] = []
    # These two are whole, also in a poll that brings only changes.
    kept: list[KeptStock] = []
    unread: list[UnreadRow] = []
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
