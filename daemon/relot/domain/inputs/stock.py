"""Events about products, lots and sublots."""

from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from relot.domain import limits
from relot.domain.inputs.common import SOME_LINES, Basis, Input, Shade, SublotInput, trim_shade
from relot.domain.values import BadValue, Date, code, not_negative, optional_code, positive, signed


class ProductDefined(Input, kw_only=True):
    """`box` is the quantity in one box, and `pallet` the boxes on a full pallet."""

    product: str
    box: Decimal | None = None
    pallet: Annotated[int, Meta(ge=1, le=limits.BOXES_PER_PALLET)] | None = None

    def check(self) -> None:
        self.product = code("product", self.product)
        if self.box is not None:
            self.box = positive("box", self.box)


class ClassifiedSublot(Shade, kw_only=True):
    """One part of a fired lot."""

    quantity: Decimal

    def __post_init__(self) -> None:
        trim_shade(self)
        self.quantity = not_negative("quantity", self.quantity)


class LotClassified(Input, kw_only=True):
    """A lot left the classification line. Its sublots add to the stock."""

    lot: str
    product: str
    sublots: Annotated[list[ClassifiedSublot], SOME_LINES]

    def check(self) -> None:
        self.lot = code("lot", self.lot)
        self.product = code("product", self.product)


class LotPlanned(Input, kw_only=True):
    """Creates or replaces the plan for a lot. `split` gives its sublots' shares of `quantity`."""

    lot: str
    product: str
    quantity: Decimal
    date: Date
    grade: str | None = None
    split: Annotated[list[Decimal], Meta(min_length=1, max_length=limits.SHARES)] | None = None
    basis: Basis | None = None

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


class StockCounted(SublotInput, kw_only=True):
    """Sets what is on hand, reserved or not."""

    quantity: Decimal

    def check(self) -> None:
        super().check()
        self.quantity = not_negative("quantity", self.quantity)


class StockAdjusted(SublotInput, kw_only=True):
    """Breakage (negative) or a return (positive). With `lot`, it corrects what that has given."""

    quantity: Decimal
    lot: str | None = None

    def check(self) -> None:
        super().check()
        self.lot = optional_code("lot", self.lot)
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
