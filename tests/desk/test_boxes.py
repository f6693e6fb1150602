"""The desk speaks in boxes beside quantities."""

from decimal import Decimal

import pytest

from relot.desk import wording as say
from relot.domain.stock.products import LOOSE, Packing

PACKED = Packing(Decimal("1.44"), 48)


@pytest.mark.parametrize(
    ("quantity", "packing", "words"),
    [
        ("100.8", PACKED, "70 boxes (1 pallet + 22)"),
        ("100.81", PACKED, "70 boxes (1 pallet + 22)"),
        ("100.79", PACKED, "70 boxes (1 pallet + 22)"),
        ("138.24", PACKED, "96 boxes (2 pallets)"),
        ("1.44", PACKED, "1 box"),
        ("100", Packing(Decimal("1.44")), "69 boxes and part of one"),
        ("1", PACKED, "part of a box"),
        ("0", PACKED, ""),
        ("100", LOOSE, ""),
    ],
)
def test_a_quantity_is_worded_in_boxes_and_pallets(quantity, packing, words):
    assert say.boxes(Decimal(quantity), packing) == words
