"""One product in several units: converted where the files give a factor, and otherwise named."""

import logging
import re
from collections import defaultdict
from collections.abc import Mapping
from decimal import Context, Decimal
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.tables import words
from relot.tables.cells import BadCell
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.kinds import STOCK
from relot.tables.rows.goods import Goods, rounded
from relot.tables.rows.totals import quantity_column
from relot.tables.spelling import NUMBERS, shown
from relot.tables.words import whole

log = logging.getLogger(__name__)

_AREA_IN_NAME = re.compile(r"(?<![\d.,x×])(\d{1,4}(?:[.,]\d{1,6})?) ?(?:m2|m²|mq|sqm)\b", re.I)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_MEASURES = "m2", "ft2", "box", "pallet"  # a header such as "Unidades" may be of any unit
_ROUNDED_PLACES = 5  # a factor with fewer is taken as exact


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


_Rows = list[tuple[Goods, int]]
Sizes = dict[str, Decimal]  # what a product's box holds, by unit. "" is that of its quantities


class Measure(NamedTuple):
    """The unit that a product's quantities end up in, or "", and the factors from other units."""

    unit: str
    factors: dict[str, Decimal]
    has_unsaid: bool = False  # some of its rows name no unit, and are taken to be in this one

    def box(self, sizes: Sizes) -> Decimal | None:
        if self.unit == "box":
            return Decimal(1)
        for unit in self.unit, "":
            if unit in sizes:
                return sizes[unit]
        known = (_times(size, self.factors[u]) for u, size in sizes.items() if u in self.factors)
        return self.factors.get("box") or next(known, None)


def convert_units(tables: list[Goods], sizes: Mapping[str, Sizes], by_row: bool) -> None:
    """Changes the quantities in place. With `by_row`, a clash is the fault of its odd rows."""
    units = [_units(goods) for goods in tables]
    names = {unit.name for each in units for unit in set(each) if unit.text}
    if len(names) < 2 and not any(goods.table.has("unit_factor") for goods in tables):
        return
    uses = _uses(tables)
    for goods in tables:
        _follow(goods, goods.delivered or {}, uses, sizes)

    converted, clashes, doubts = set(), list[str](), list[str]()
    for product, rows_of in uses.items():
        plan = _conversions(list(rows_of), sizes.get(product, {}))
        left = {unit.name: unit for _, unit in plan.values() if unit.text}
        if len(left) > 1:
            named = f"{quoted(product)} in {' and '.join(quoted(u.text) for u in left.values())}"
            if not (all(unit.known for unit in left.values()) or left.keys() == {"box", "m2"}):
                doubts.append(named)
            elif by_row:
                _fault_odd_rows(rows_of, plan)
            else:
                clashes.append(named)
        for use, (factor, _) in plan.items():
            for goods, index in rows_of[use] if factor != 1 else ():
                quantity = _times(goods.quantities[index] or Decimal(0), factor)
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
            "Units that relot does not know for sure are read as the same: %s. If they differ, "
            "export one unit. If not, list the spellings under [units] in a layout.",
            listed(doubts),
        )
    if converted:
        log.warning("Quantities are converted to one unit: %s.", listed(sorted(converted)))


def convert_like(
    tables: list[Goods], sizes: Mapping[str, Sizes], goods: Goods, quantities: dict[int, Decimal]
) -> None:
    """Changes the quantities of some other rows to the unit that their product has in `tables`."""
    _follow(goods, quantities, _uses(tables), sizes)


def measures(tables: list[Goods], sizes: Mapping[str, Sizes]) -> dict[str, Measure]:
    """Of the products that have a quantity."""
    found = {}
    for product, uses in _uses(tables).items():
        plan = _conversions(list(uses), sizes.get(product, {}))
        factors = {_kind(use.unit): factor for use, (factor, _) in plan.items() if use.unit.text}
        ends = sorted((unit for _, unit in plan.values() if unit.text), key=_is_unlisted)
        unit = _kind(ends[0]) if ends else ""
        factors |= {unit: Decimal(1)} if unit else {}
        found[product] = Measure(unit, factors, not all(use.unit.text for use in uses))
    return found


def unit_names(table: Table) -> list[str | None]:
    known = _known(table)
    return table.read("unit", lambda cell: _kind(_unit(shown(cell), known)))


def unit_in_header(table: Table, column: str) -> str | None:
    """What a header such as `Pieces per box` or `m2/pallet` counts, unless that is boxes."""
    known = _known(table) | {"metros": "m2", "area": "m2", "pzas": "piece"}
    found = (known.get(word) for word in words.words_of(table.title(column)))
    return next((unit for unit in found if unit in ("m2", "ft2", "piece", "kg")), None)


def _kind(unit: _Unit) -> str:
    """`Box 1.44 m2` is a box."""
    is_pack = unit.known and _is_unlisted(unit) and _AREA_IN_NAME.search(unit.text[:100])
    return words.values("units").get(words.words_of(unit.text)[0], "") if is_pack else unit.name


def _is_unlisted(unit: _Unit) -> bool:
    return unit.name not in words.meanings("units")


def _known(table: Table) -> dict[str, str]:
    return words.values("units") | words.by_value(table.hints.units)


def _uses(tables: list[Goods]) -> dict[str, dict[_Use, _Rows]]:
    uses: dict[str, dict[_Use, _Rows]] = defaultdict(lambda: defaultdict(list))
    for goods in tables:
        units = _units(goods)
        for index in goods.table.kept():
            if (product := goods.products[index]) and goods.quantities[index]:
                uses[product][_use(goods, index, units[index])].append((goods, index))
    return uses


def _follow(
    goods: Goods,
    parts: dict[int, Decimal],
    uses: dict[str, dict[_Use, _Rows]],
    sizes: Mapping[str, Sizes],
) -> None:
    """These rows have no say in the product's unit, and are no reason to refuse a table."""
    units, column = _units(goods), quantity_column(goods.table)
    for index, part in parts.items():
        product = goods.products[index] or ""
        use, others = _use(goods, index, units[index]), [*uses.get(product, ())]
        box = sizes.get(product, {})
        plan = _conversions([*others, use], box)
        quantity = _times(part, plan[use][0])
        if others:  # this row must not have moved them to another unit
            quantity = quantity * _conversions(others, box)[others[0]][0] / plan[others[0]][0]
        parts[index] = rounded(goods.table, index, column, quantity) or Decimal(0)


def _fault_odd_rows(rows_of: dict[_Use, _Rows], plan: dict[_Use, tuple[Decimal, _Unit]]) -> None:
    """The product's unit is the one that most of its stock has."""

    def weight(use: _Use) -> tuple[int, int]:
        return sum(goods.table.kind is STOCK for goods, _ in rows_of[use]), len(rows_of[use])

    said = {use: unit for use, (_, unit) in plan.items() if unit.text}
    usual = said[max(said, key=weight)]
    for use, unit in said.items():
        for goods, index in rows_of[use] if unit.name != usual.name else ():
            cause = f"is in {quoted(unit.text)}, and no column gives the factor to "
            goods.table.fault(index, "product", cause + quoted(usual.text))
            goods.quantities[index] = None


def _times(quantity: Decimal, factor: Decimal) -> Decimal:
    """0.925926 is how an ERP keeps 1 / 1.08, so 108 of that are 100, and not 100.000008."""
    _, digits, exponent = factor.normalize().as_tuple()
    for length in range(1, len(digits) - 1) if -int(exponent) >= _ROUNDED_PLACES else ():
        divisor = Context(prec=length).divide(1, factor)
        if 2 * abs(1 / divisor - factor) <= Decimal(10) ** int(exponent):
            # A long divisor may fit by chance, unless it also goes into the quantity.
            quotient = quantity / divisor
            if length <= 3 or int(quotient.normalize().as_tuple().exponent) > -_ROUNDED_PLACES:
                return quotient
    return quantity * factor


def _use(goods: Goods, index: int, unit: _Unit) -> _Use:
    figures = goods.figures["unit_factor"][index], goods.figures["box_area"][index]
    return _Use(unit, *(each if each and each > 0 else None for each in figures))


def _conversions(uses: list[_Use], sizes: Sizes) -> dict[_Use, tuple[Decimal, _Unit]]:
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
    left = {unit.name: unit for _, unit in plan.values() if unit.text}
    if len(left) > 1:
        box = sizes.get("m2") or next((use.box_area for use in uses if use.box_area), None)
        loose, *more = (unit for name, unit in left.items() if name != "box")
        size = None if more or loose.area else sizes.get(loose.name) or sizes.get("")
        for use, (_, unit) in plan.items():
            if unit.name == "box" and size and not (use.box_area and loose.name == "m2"):
                plan[use] = size, loose
            elif area := unit.area or ((use.box_area or box) if unit.name == "box" else None):
                plan[use] = area, _Unit("m2", "m2", True, None)
    return plan


def _units(goods: Goods) -> list[_Unit]:
    """Of each row. With no column for it, a header such as `Quantity (boxes)` or `M2` tells."""
    table = goods.table
    known = _known(table)
    if "unit" in table.cells:
        units = {cell: _unit(shown(cell), known) for cell in set(table.cells["unit"])}
        return [units[cell] for cell in table.cells["unit"]]
    is_mute = "unit" in table.hints.columns or table.header.match.of_lines
    title = "" if is_mute else table.title(quantity_column(table))
    return [_unit_of_header(title, known)] * len(table.rows)


def _unit_of_header(title: str, known: dict[str, str]) -> _Unit:
    for text in _BRACKETS.findall(title):
        if whole(text) in known:
            return _unit(text, known)
    for text in title, *words.words_of(title):
        if known.get(whole(text)) in _MEASURES:  # not for sure: adhesive is under "M2" too
            return _unit(text, known)._replace(known=False)
    return _unit("", known)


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
