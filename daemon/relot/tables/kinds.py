"""The four tables and their columns."""

from typing import NamedTuple


class Kind(NamedTuple):
    name: str
    required: tuple[tuple[str, ...], ...]  # a table needs one column out of each group
    optional: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return (*(column for group in self.required for column in group), *self.optional)


SHADE = "tone", "caliber", "grade"
RESERVED = "reserved_tone", "reserved_caliber"
MATCHES = "same_tone", "same_caliber"
BOXES = "box", "box_area", "box_pieces"
_GOODS = "status", "warehouse", "unit", "unit_factor", "box_area"
_MONEY = "amount", "open_amount", "unit_price", "price_per", "discount"

ORDERS = Kind(
    "orders",
    required=(("order",), ("product",), ("quantity", "open_quantity"), ("due_date",)),
    optional=(
        *("line", "customer", "priority", *SHADE, "reserved_tone", "reserved_caliber"),
        *("delivered", "cancelled_quantity", *_MONEY, "type", "cancelled", "closed", "rejection"),
        *("order_series", "credit_hold", "drop_ship", *_GOODS, *MATCHES, "project"),
    ),
)
STOCK = Kind(
    "stock",
    required=(("product",), ("quantity", "unrestricted", "available")),
    optional=(*SHADE, "lot", "blocked", "reserved", "incoming", "location", *_GOODS),
)
LOTS = Kind(
    "lots",
    required=(("lot",), ("product",), ("quantity", "open_quantity"), ("date",)),
    optional=("grade", "split", "produced", "scrapped", "cancelled", "closed", *_GOODS),
)
PRODUCTS = Kind("products", required=(("product",), (*BOXES, "pallet")), optional=("unit",))
KINDS = {kind.name: kind for kind in (ORDERS, STOCK, LOTS, PRODUCTS)}

# An export may have several of these, such as a status of the order and one of its delivery.
REPEATABLE = {"status", "type", "cancelled", "rejection", "warehouse", "blocked", "order_series"}
REPEATABLE |= {"closed", "incoming", "scrapped"}
# An order's own "Total" is none of these, in an export that marks the fields of its lines.
OF_A_LINE = {"line", "product", "quantity", "open_quantity", "delivered", "unit", *_MONEY}
OF_A_LINE |= {"cancelled_quantity"}
