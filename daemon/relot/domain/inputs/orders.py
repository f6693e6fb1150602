"""Events about orders, from the ERP and from the warehouse."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from relot.domain import limits
from relot.domain.inputs.common import SOME_LINES, Basis, Input, Shade, trim_shade
from relot.domain.values import BadValue, code, not_negative, optional_code, positive, signed

Version = Annotated[int, Meta(ge=0, le=2**63 - 1)]


class OrderLine(Shade, kw_only=True):
    """`amount` is the line's total. A tone or a caliber is a requirement."""

    line: str | int
    product: str
    quantity: Decimal
    amount: Decimal
    stocked: bool = True  # false for freight or a discount, which reserve nothing
    due_date: date | None = None  # if it is not the order's
    # Lines with one name get one tone, or one caliber.
    same_tone: str | None = None
    same_caliber: str | None = None

    def __post_init__(self) -> None:
        trim_shade(self)
        self.line = code("line", str(self.line))
        self.product = code("product", self.product)
        self.quantity = not_negative("quantity", self.quantity)
        if self.same_tone is not None or self.same_caliber is not None:
            self.same_tone = optional_code("same_tone", self.same_tone)
            self.same_caliber = optional_code("same_caliber", self.same_caliber)
        self.amount = (not_negative if self.stocked else signed)("amount", self.amount)


class ShippedLine(Shade, kw_only=True):
    """A tone or a caliber names the sublot that the goods really came from."""

    line: str | int
    quantity: Decimal
    product: str | None = None  # needed only if the order or the line may not have arrived

    def __post_init__(self) -> None:
        trim_shade(self)
        self.line = code("line", str(self.line))
        self.product = optional_code("product", self.product)
        self.quantity = positive("quantity", self.quantity)


class PickedLine(Shade, kw_only=True):
    """The sublot that a line is really being picked from."""

    line: str | int

    def __post_init__(self) -> None:
        trim_shade(self)
        self.line = code("line", str(self.line))


class OrderInput(Input, kw_only=True):
    order: str

    def check(self) -> None:
        self.order = code("order", self.order)


class OrderCommitted(OrderInput, kw_only=True):
    """Creates or replaces an order. Quantities are as ordered, with what has shipped."""

    due_date: date
    lines: Annotated[list[OrderLine], SOME_LINES]
    customer: Annotated[str, Meta(max_length=limits.TEXT_LENGTH)] | None = None
    priority: Decimal | None = None
    project: str | None = None  # its lines' names then reach all the orders of that project
    version: Version | None = None
    basis: Basis | None = None

    def check(self) -> None:
        super().check()
        self.customer = (self.customer or "").strip() or None
        if self.priority is not None:
            self.priority = positive("priority", self.priority)
            if self.priority > limits.PRIORITY:
                raise BadValue("priority", f"must be at most {limits.PRIORITY}")
        if self.basis and self.basis.order != self.order:
            raise BadValue("basis", f"is that of an offer for order {self.basis.order!r}")
        self.project = optional_code("project", self.project)
        _check_distinct(self.lines)
        _check_groups(self.lines)


class OrderCancelled(OrderInput, kw_only=True):
    """Closes an order. It is remembered even if the order has not arrived yet."""

    version: Version | None = None


class OrderLocked(OrderInput, kw_only=True):
    """Picking has started, so the order keeps its sublots, or gets those that `lines` name."""

    lines: Annotated[list[PickedLine], SOME_LINES] | None = None


class OrderUnlocked(OrderInput, kw_only=True):
    """Picking was called off."""

    basis: Basis | None = None


class OrderHeld(OrderInput):
    """A credit block. The order holds no stock and raises no alarm."""


class OrderReleased(OrderInput):
    """Ends a credit block."""


class OrderShipped(OrderInput, kw_only=True):
    """Takes stock out: all that remains of the order if `lines` is absent."""

    lines: Annotated[list[ShippedLine], SOME_LINES] | None = None


class ShipmentReversed(OrderInput, kw_only=True):
    """The goods are back on their sublot, and are to be shipped again."""

    lines: Annotated[list[ShippedLine], SOME_LINES]


def _check_distinct(lines: Sequence[OrderLine]) -> None:
    seen = set()
    for line in lines:
        if line.line in seen:
            raise BadValue("lines", f"line {line.line!r} appears twice")
        seen.add(line.line)


def _check_groups(lines: Sequence[OrderLine]) -> None:
    first: dict[tuple[str, str], OrderLine] = {}
    for line in (line for line in lines if line.same_tone or line.same_caliber):
        for kind, name in ("tone", line.same_tone), ("caliber", line.same_caliber):
            if name and (own := getattr(line, kind)):
                other = first.setdefault((kind, name), line)
                if own != (required := getattr(other, kind)):
                    raise BadValue(
                        "lines",
                        f"lines {other.line} and {line.line} have the same_{kind} {name!r}, "
                        f"but require {required!r} and {own!r}",
                    )
