"""One product in several units: converted where the files give a factor, and otherwise named."""

import logging
import re
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.tables import words
from relot.tables.cells import BadCell
from relot.tables.faults import listed, quoted
from relot.tables.goods import Goods, rounded
from relot.tables.spelling import NUMBERS, shown
from relot.tables.totals import quantity_column
from relot.tables.words import whole

log = logging.getLogger(__name__)

_AREA_IN_NAME = re.compile(r"(?<![\d.,x×])(\d{1,4}(?:[.,]\d{1,6})?) ?(?:m2|m²|mq|sqm)\b", re.I)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class _Unit(NamedTuple):
    text: str  # as the file writes it, or "" if it does not say
    name: str
    known: bool
    area: Decimal | None  # in m2, of a unit such as "Box 1.44 m2"


class _Use(NamedTuple):
    """How some rows of one product are measured."""

    unit: _Unit
    factor: Decimal | None  # to the unit in which the ERP keeps the stock
    box_area: Decimal | None


def convert_units(tables: list[Goods]) -> None:
    """Changes the quantities in place."""
    units = [_units(goods) for goods in tables]
    names = {unit.name for each in units for unit in set(each) if unit.text}
    if len(names) < 2 and not any(goods.table.has("unit_factor") for goods in tables):
        return
    uses: dict[str, dict[_Use, list[tuple[Goods, int]]]] = defaultdict(lambda: defaultdict(list))
    for goods, of_rows in zip(tables, units, strict=True):
        for index in goods.table.kept():
            if (product := goods.products[index]) and goods.quantities[index]:
                uses[product][_use(goods, index, of_rows[index])].append((goods, index))
    for goods, of_rows in zip(tables, units, strict=True):
        # A row that is done has no say in the product's unit, and is no reason to refuse a table.
        delivered = goods.delivered or {}
        for index, part in delivered.items():
            use = _use(goods, index, of_rows[index])
            factor, _ = _conversions([*uses.get(goods.products[index] or "", ()), use])[use]
            column = quantity_column(goods.table)
            delivered[index] = rounded(goods.table, index, column, part * factor) or Decimal(0)

    converted, clashes, doubts = set(), list[str](), list[str]()
    for product, rows_of in uses.items():
        plan = _conversions(list(rows_of))
        left = {unit.name: unit for _, unit in plan.values() if unit.text}
        if len(left) > 1:
            named = f"{quoted(product)} in {' and '.join(quoted(u.text) for u in left.values())}"
            (clashes if all(unit.known for unit in left.values()) else doubts).append(named)
        for use, (factor, _) in plan.items():
            for goods, index in rows_of[use] if factor != 1 else ():
                quantity = (goods.quantities[index] or 0) * factor
                column = quantity_column(goods.table)
                goods.quantities[index] = rounded(goods.table, index, column, quantity)
                converted.add(f"{quoted(use.unit.text)} × {factor}")
    if clashes:
        raise UserError(
            f"{listed(goods.table.place for goods in tables)}: a product is in several units, and "
            f"no column gives the factor: {listed(clashes)}. Export one unit, or name the factor "
            "with --column unit_factor=HEADER. If the units are only labels, pass --column unit=."
        )
    if doubts:
        log.warning(
            "Units that relot does not know are read as the same: %s. If they differ, export one "
            "unit. If not, list the spellings under [units] in a layout.",
            listed(doubts),
        )
    if converted:
        log.warning("Quantities are converted to one unit: %s.", listed(sorted(converted)))


def _use(goods: Goods, index: int, unit: _Unit) -> _Use:
    figures = goods.figures["unit_factor"][index], goods.figures["box_area"][index]
    return _Use(unit, *(each if each and each > 0 else None for each in figures))


def _conversions(uses: list[_Use]) -> dict[_Use, tuple[Decimal, _Unit]]:
    """For each use, its factor and the unit that results."""
    one, unsaid = Decimal(1), _Unit("", "", False, None)
    as_it_is = {use: (one, use.unit) for use in uses}
    if len({use.unit.name for use in uses}) == 1 and uses[0].unit.text:
        return as_it_is
    # A stock table in boxes has no factor of its own, but the orders may give the box's.
    factors = {use.unit.name: use.factor for use in uses if use.factor and use.unit.text}
    plan = {}
    for use in uses:
        factor = use.factor or factors.get(use.unit.name, one)
        plan[use] = (factor, unsaid) if factor != 1 else as_it_is[use]
    if len({unit.name for _, unit in plan.values() if unit.text}) > 1:
        box = next((use.box_area for use in uses if use.box_area), None)
        for use, (_, unit) in plan.items():
            if area := unit.area or ((use.box_area or box) if unit.name == "box" else None):
                plan[use] = area, _Unit("m2", "m2", True, None)
    return plan


def _units(goods: Goods) -> list[_Unit]:
    """Of each row. With no column for it, a header such as `Quantity (boxes)` tells."""
    table = goods.table
    known = words.values("units") | words.by_value(table.hints.units)
    if "unit" in table.cells:
        units = {cell: _unit(shown(cell), known) for cell in set(table.cells["unit"])}
        return [units[cell] for cell in table.cells["unit"]]
    said = _BRACKETS.findall(table.title(quantity_column(table)))
    if "unit" in table.hints.columns or table.header.match.of_lines:
        said = []
    return [_unit(next((each for each in said if whole(each) in known), ""), known)] * len(
        table.rows
    )


def _unit(text: str, known: dict[str, str]) -> _Unit:
    if name := known.get(whole(text)):
        return _Unit(text, name, True, None)
    try:
        found = _AREA_IN_NAME.search(text[:100])
        areas = set(NUMBERS.readings(found[1]).values()) if found else set()
    except BadCell:
        areas = set()
    area = areas.pop() if len(areas) == 1 else None
    is_pack = any(word in known for word in words.words_of(text)[:1]) and bool(found)
    return _Unit(text, whole(text), is_pack, area)
