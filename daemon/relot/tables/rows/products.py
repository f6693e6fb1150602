"""The products table, and each product's box in the unit that its quantities are in."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple, TypeVar

from relot.domain import limits
from relot.domain.inputs import ProductDefined
from relot.tables.cells import BadCell
from relot.tables.columns.labels import total_of
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.kinds import BOXES
from relot.tables.reasons import Reason
from relot.tables.rows import goods, sift
from relot.tables.rows.goods import Goods, bounded, rounded
from relot.tables.rows.units import Measure, Sizes, measures, unit_in_header, unit_names
from relot.tables.spelling import NUMBERS

T = TypeVar("T")

_UNIT_OF = {"box_area": "m2", "box_pieces": "piece"}


class Catalogue(NamedTuple):
    """The products table, read as far as it can be without the other tables."""

    table: Table
    rows: dict[str, list[int]]
    sizes: dict[str, Sizes]
    units: dict[str, str]
    pallets: dict[str, Decimal]

    def is_bad(self, product: str) -> bool:
        return any(map(self.table.is_bad, self.rows.get(product, ())))


def read_catalogue(table: Table, shared: set[str]) -> Catalogue:
    totals = {index for index, cell in enumerate(table.cells["product"]) if total_of(cell) == ""}
    table.remove(totals, Reason.TOTAL)
    sift.skip(table)
    if "pallet" in table.cells and unit_in_header(table, "pallet"):
        table.disregard("pallet", "it must count the boxes on one")
    cells = [table.cells[key] for key in table.all_of("product", *BOXES, "pallet")]
    table.leave_out((i for i in table.kept() if not any(c[i] for c in cells)), Reason.NOTE)
    products = goods.read_products(table, shared)
    checks = {**dict.fromkeys(BOXES, _box), "pallet": _pallet}
    figures = table.settle(NUMBERS, table.hints.decimal, checks)
    rows: dict[str, list[int]] = {}
    for index in table.kept():
        if product := products[index]:
            rows.setdefault(product, []).append(index)
    units = one_each(table, "unit", unit_names(table), rows)
    sizes: dict[str, Sizes] = {}
    for column in table.all_of(*BOXES):
        said = unit_in_header(table, column) or _UNIT_OF.get(column)
        for product, size in one_each(table, column, figures[column], rows).items():
            unit = said or units.get(product, "")
            sizes.setdefault(product, {}).setdefault("" if unit == "box" else unit, size)
    return Catalogue(table, rows, sizes, units, one_each(table, "pallet", figures["pallet"], rows))


def one_each(
    table: Table, column: str, values: list[T | None], rows: Mapping[str, list[int]]
) -> dict[str, T]:
    """A product may have several rows, as long as they agree."""
    found: dict[str, T] = {}
    for product, indexes in rows.items():
        given = [(index, value) for index in indexes if (value := values[index])]
        for index, value in given:
            if found.setdefault(product, value) != value:
                first = given[0][0]
                other = f"{quoted(table.cells[column][first])} in row {table.rows[first]}"
                table.fault(index, column, f"differs from {other}, which is of the same product")
    return found


def define_products(catalogue: Catalogue | None, tables: list[Goods]) -> list[ProductDefined]:
    """The products table wins over a `box_area` in another."""
    sizes = catalogue.sizes if catalogue else {}
    areas = _areas(tables, sizes)
    if not (catalogue or areas):
        return []
    measured = measures(tables, sizes)
    boxes = _boxes_by_area(areas, measured)
    if not catalogue:
        return [ProductDefined(product=product, box=box) for product, box in boxes.items()]
    boxes |= _listed_boxes(catalogue, measured)
    if catalogue.rows and (lacking := sorted(measured.keys() - catalogue.rows.keys() - set(boxes))):
        catalogue.table.warn(f"it has no row for {listed(map(quoted, lacking))}.")
    pallets = {product: int(count) for product, count in catalogue.pallets.items()}
    return [
        ProductDefined(product=product, box=boxes.get(product), pallet=pallets.get(product))
        for product in {**catalogue.rows, **boxes}
        if not catalogue.is_bad(product)
    ]


def _listed_boxes(catalogue: Catalogue, measured: Mapping[str, Measure]) -> dict[str, Decimal]:
    table, boxes, assumed = catalogue.table, {}, dict[str, list[str]]()
    in_use, doubts = {each.unit for each in measured.values()}, []
    for product, sizes in catalogue.sizes.items():
        index, measure = catalogue.rows[product][0], measured.get(product, Measure("", {}))
        if not measure.factors and (unit := catalogue.units.get(product)):
            measure = Measure(unit, {unit: Decimal(1)})
        elif product not in measured and "box" in in_use:
            continue  # its orders may come in boxes, as those of others do
        if measure.unit == "box" and measure.has_unsaid and set(sizes.values()) != {1}:
            doubts.append(quoted(product))
        box = measure.box(sizes)
        if box is None and not measure.factors and len(sizes) == 1:
            ((unit, box),) = sizes.items()
            if product in measured:
                assumed.setdefault(unit, []).append(quoted(product))
        if box and (box := rounded(table, index, "product", box)):
            boxes[product] = box
        elif product in measured:
            has = f"has its box in {' and '.join(map(quoted, sizes))}, but"
            cause = (
                f"{has} its quantities are in {quoted(measure.unit)}. Give the box in that unit"
                if measure.unit
                else f"{has} no table says the unit of its quantities. Add a column `unit`"
            )
            table.fault(index, "product", cause)
    if doubts:
        table.warn(
            f"some rows of {listed(doubts)} are in boxes, so those that name no unit are read as "
            "boxes too. If they are not, give their table a column `unit`."
        )
    for unit, products in assumed.items():
        table.warn(
            f"no table says the unit of {listed(products)}, so it is taken to be {unit}, like "
            "that of the box. If it is another, add a column `unit`."
        )
    return boxes


def _areas(
    tables: list[Goods], listed_sizes: Mapping[str, Sizes]
) -> dict[str, dict[Decimal, Table]]:
    """Of the products that the products table gives no box."""
    areas: dict[str, dict[Decimal, Table]] = {}
    for table, products, _, figures, _ in tables:
        for index in table.kept() if _has_areas(table) else ():
            product, area = products[index], figures["box_area"][index]
            if product and product not in listed_sizes and area and area > 0:
                areas.setdefault(product, {}).setdefault(area, table)
    return areas


def _has_areas(table: Table) -> bool:
    """A header that only says "Box" may as well count a row's boxes."""
    if not table.has("box_area"):
        return False
    is_named = "box_area" in (*table.hints.columns, *table.hints.headers)
    return is_named or unit_in_header(table, "box_area") == "m2"


def _boxes_by_area(
    areas: Mapping[str, Mapping[Decimal, Table]], measured: Mapping[str, Measure]
) -> dict[str, Decimal]:
    boxes, doubts = {}, dict[tuple[Table, str], list[str]]()
    for product in filter(measured.__contains__, areas):
        (area, table), *others = areas[product].items()
        measure = measured[product]
        if others:
            doubts.setdefault((table, "its rows give several"), []).append(quoted(product))
        elif measure.unit == "m2" or measure.factors.get("box") == area != 1:
            if box := goods.within_limits(area):
                boxes[product] = box
        elif not measure.unit:
            why = "no table says that its quantities are in m²"
            doubts.setdefault((table, why), []).append(quoted(product))
    for (table, why), products in doubts.items():
        table.warn(
            f"column {quoted(table.title('box_area'))} gives no box to {listed(products)}, as "
            f"{why}. To reserve whole boxes, list them in --products."
        )
    return boxes


def _box(size: Decimal) -> Decimal:
    if bounded(size) <= 0 or not goods.within_limits(size):
        raise BadCell("must be above 0. Leave it empty for a product that has no box")
    return size


def _pallet(count: Decimal) -> Decimal:
    if not 1 <= count <= limits.BOXES_PER_PALLET or count % 1:
        raise BadCell(f"must be a whole number of boxes, from 1 to {limits.BOXES_PER_PALLET:,}")
    return count
