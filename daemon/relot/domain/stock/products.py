"""How each product is packed."""

from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from relot.domain.common import Keyed


class Packing(Struct, frozen=True, omit_defaults=True, gc=False):
    box: Decimal | None = None  # the quantity in one
    pallet: int | None = None  # boxes
    since: datetime | None = None  # the time of its event or export


LOOSE = Packing()


class Products(Keyed[str, Packing]):
    def packing(self, product: str) -> Packing:
        return self._all.get(product, LOOSE)

    def define(self, product: str, packing: Packing) -> None:
        """The lines follow with `Orders.repack`."""
        if packing != self.packing(product):
            self._common.changes.products[product] = None
            self._all[product] = packing
            if packing == LOOSE:
                del self._all[product]
