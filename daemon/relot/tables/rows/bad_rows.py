"""A poll goes on past a bad row. The order, sublot or lot that the row is of stays as it is."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from relot.domain import limits
from relot.domain.book import Book
from relot.domain.inputs import ListedOrder, SublotInput, UnreadRow
from relot.domain.values import BadValue, optional_code
from relot.tables.cells import BadCell, Cell
from relot.tables.columns.table import Table, joined
from relot.tables.faults import quoted
from relot.tables.kinds import ORDERS, PRODUCTS, STOCK
from relot.tables.rows.goods import product_of
from relot.tables.rows.stock import tone_column
from relot.tables.rows.totals import quantity_column
from relot.tables.spelling import as_text, is_number

Codes = dict[str, Cell]  # the cells of a row that say what it is of


@dataclass
class Gaps:
    """What the rows of a poll leave unknown."""

    rows: int = 0  # that are bad
    nameless: Counter[str] = field(default_factory=Counter)  # by table, those with no code to go by
    unsized: set[str | None] = field(default_factory=set)  # orders whose kept stock is not known
    products: set[str] = field(default_factory=set)  # whose boxes are not known


def spoil_the_table(table: Table) -> bool:
    """Most rows are bad only if a column is not what it seems."""
    bad = len(table.faults.by_row)
    good = sum(not table.is_bad(index) for index in table.kept()) if bad else 0
    return table.faults.of_table or bad > max(good, 1)


def set_aside(book: Book, tables: Mapping[str, Table], shared: set[str], gaps: Gaps) -> Book:
    """Takes what the bad rows are of out of the book, and names it as unread."""
    unread: list[UnreadRow] = []
    orders: dict[str, None] = {}
    for table in tables.values():
        for number, readings in sorted(_codes_of_bad_rows(table).items()):
            gaps.rows += 1
            fault = table.faults.by_row[number]
            if table.kind is STOCK:
                sublots = {sublot_of(s): s for c in readings if (s := _sublot(table, c, shared))}
                named = bool(sublots)
                if not named:  # it may be a pallet of any sublot of its product
                    products = {_product(codes, shared) for codes in readings}
                    found = (sublot_of(each) for each in book.stock if each.product in products)
                    sublots = {key: sublot_named(key) for key in found}
                rows = [
                    UnreadRow(_told(table, fault, "sublot", "/".join(filter(None, key))), sublot)
                    for key, sublot in sublots.items()
                ]
            elif table.kind is PRODUCTS:
                names = dict.fromkeys(filter(None, (_product(c, shared) for c in readings)))
                named = bool(names)
                gaps.products.update(names)
                rows = [UnreadRow(_told(table, fault, "product", name)) for name in names]
            else:
                column = "order" if table.kind is ORDERS else "lot"
                names = dict.fromkeys(filter(None, (_code(codes[column]) for codes in readings)))
                named = bool(names)
                if table.kind is ORDERS:
                    orders |= names
                rows = [
                    UnreadRow(_told(table, fault, column, n), lot=n if column == "lot" else None)
                    for n in names
                ]
            gaps.nameless[table.kind.name] += not named
            unread += rows or [UnreadRow(_told(table, fault))]
    gaps.products.update(_with_unread_areas(tables, shared))
    defined = [each for each in book.products if each.product not in gaps.products]
    return without(replace(book, products=defined), list(orders), unread)


def _with_unread_areas(tables: Mapping[str, Table], shared: set[str]) -> Iterator[str]:
    """With no table of products, a bad row may be the one that gave its product a box."""
    for table in tables.values() if "products" not in tables else ():
        for readings in _codes_of_bad_rows(table).values() if table.has("box_area") else ():
            yield from filter(None, (_product(codes, shared) for codes in readings))


def without(book: Book, orders: list[str], unread: list[UnreadRow]) -> Book:
    """The book with these orders, and the sublots and lots of these rows, left as they are."""
    names, lots = set(orders), {row.lot for row in unread}
    sublots = {sublot_of(row.sublot) for row in unread if row.sublot}
    listed = [each for each in book.listed if each.order not in names]
    return replace(
        book,
        orders=[order for order in book.orders if order.order not in names],
        listed=listed + [ListedOrder(name, "unread") for name in orders],
        stock=[counted for counted in book.stock if sublot_of(counted) not in sublots],
        lots=book.lots and [planned for planned in book.lots if planned.lot not in lots],
        lots_over=[planned for planned in book.lots_over if planned.lot not in lots],
        unread=book.unread + unread,
    )


def sublot_of(row: SublotInput) -> tuple[str, str, str, str]:
    return row.product, row.tone or "", row.caliber or "", row.grade or ""


def sublot_named(key: tuple[str, ...]) -> SublotInput:
    product, tone, caliber, grade = key
    return SublotInput(product=product, tone=tone, caliber=caliber, grade=grade)


def _codes_of_bad_rows(table: Table) -> dict[int, list[Codes]]:
    """By row number. A row with a stray separator can be read in several ways."""
    if not table.faults.by_row:
        return {}
    keys = table.all_of("order", "lot", "product", "tone", "caliber", "grade")
    found = {
        number: [{key: table.cells[key][index] for key in keys}]
        for index, number in enumerate(table.rows)
        if table.is_bad(index)
    }
    for number, cells in table.too_wide:
        found[number] = [
            {key: joined([[way[at]] for at in table.positions[key]])[0] for key in keys}
            for way in _narrowed(table, cells)
        ]
    return found


def _narrowed(table: Table, cells: list[Cell]) -> Iterator[list[Cell]]:
    """Without the cells that a separator added, wherever it may have stood."""
    extra = max(index for index, cell in enumerate(cells) if cell) + 1 - table.width
    quantity = None if table.kind is PRODUCTS else table.positions[quantity_column(table)][0]
    for cut in {at + 1 for group in table.positions.values() for at in group} | {1}:
        way = cells[:cut] + cells[cut + extra :]
        if quantity is None or is_number(way[quantity]):
            yield way


def _sublot(table: Table, codes: Codes, shared: set[str]) -> SublotInput | None:
    cells = [codes.get(key, "") for key in (tone_column(table), "caliber", "grade")]
    tone, caliber, grade = shade = [_code(cell) for cell in cells]
    product = _product(codes, shared)
    if not product or any(cell and not code for cell, code in zip(cells, shade, strict=True)):
        return None
    return SublotInput(product=product, tone=tone, caliber=caliber, grade=grade)


def _product(codes: Codes, shared: set[str]) -> str | None:
    try:
        return product_of(codes["product"], shared)
    except (BadCell, BadValue):
        return None


def _code(cell: Cell) -> str | None:
    try:
        return optional_code("", as_text(cell))
    except (BadCell, BadValue):
        return None


def _told(table: Table, fault: str, what: str = "", name: str = "") -> str:
    """A query's row number helps nobody, so the code comes first. A long path would crowd it."""
    fault = fault.replace(table.place, PurePath(table.place).name, 1)
    text = f"{what.capitalize()} {quoted(name)}: {fault}" if name else fault
    return text if len(text) <= limits.TEXT_LENGTH else f"{text[: limits.TEXT_LENGTH - 3]}..."
