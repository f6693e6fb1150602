"""An ERP's tables, as it saves them or as rows in memory, read into a book."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from relot.domain.book import Book
from relot.domain.errors import UserError
from relot.domain.inputs import ProductDefined, Shade
from relot.tables.columns.find import find_header
from relot.tables.columns.table import Table
from relot.tables.columns.unread import warn_of_merged, warn_of_unread
from relot.tables.faults import listed, quoted
from relot.tables.formats import Source
from relot.tables.hints import Hints
from relot.tables.kinds import KINDS, MATCHES, RESERVED
from relot.tables.rows.bad_rows import Gaps, set_aside, spoil_the_table
from relot.tables.rows.goods import Goods, shared_codes
from relot.tables.rows.groups import Groups
from relot.tables.rows.headings import remove_headings
from relot.tables.rows.kept import read_kept
from relot.tables.rows.lots import read_lot_rows, read_lots
from relot.tables.rows.mismatches import warn_of_mismatches
from relot.tables.rows.order_rows import read_order_rows
from relot.tables.rows.orders import read_orders
from relot.tables.rows.products import define_products, read_catalogue
from relot.tables.rows.stock import read_stock, read_stock_rows
from relot.tables.rows.totals import remove_totals
from relot.tables.rows.units import convert_units


def read_book(
    orders: Source,
    stock: Source,
    orders_hints: Hints | None = None,
    stock_hints: Hints | None = None,
    lots: Source | None = None,
    lots_hints: Hints | None = None,
    default_grade: str | None = None,
    products: Source | None = None,
    products_hints: Hints | None = None,
) -> Book:
    """Each table is a path or `Rows`. One UserError lists all the faults. Warnings are logged."""
    given = {"orders": (orders, orders_hints), "stock": (stock, stock_hints)}
    if lots is not None:
        given["lots"] = lots, lots_hints
    if products is not None:
        given["products"] = products, products_hints
    sources = {name: (source, hints or Hints()) for name, (source, hints) in given.items()}
    return Reading(sources).whole_book(default_grade)


class Reading:
    """Some of the four tables, read as far as their faults allow.

    In a `poll`, a bad row is no fault of its table. It is set aside as the book's `unread`.
    """

    def __init__(self, sources: Mapping[str, tuple[Source, Hints]], *, poll: bool = False) -> None:
        self.gaps, self._is_poll = Gaps(), poll
        self.tables: dict[str, Table] = {}
        self._faults: dict[str, list[str]] = {name: [] for name in (*sources, "all")}
        for name, (source, hints) in _with_matches(sources).items():
            with self._noting(name):
                table = Table(find_header(source, KINDS[name], hints), KINDS[name], hints)
                remove_headings(table)
                if name != "products":  # it has no quantities to tell a total by
                    remove_totals(table)
                warn_of_unread(table)
                self.tables[name] = table
        self.book = self._read()
        for name, table in self.tables.items():
            with self._noting(name):
                if not poll or spoil_the_table(table):
                    table.faults.raise_any()
            for reason, rows in table.left_out().items():
                self.book.left_out.setdefault(name, {})[reason.label] = len(rows)
                table.warn(f"left out {reason.phrase}: row {listed(map(str, rows))}.")
            if not table.rows and not table.faults.count:
                table.warn("it has no rows below its header.")

    @property
    def faults(self) -> list[str]:
        return [fault for each in self._faults.values() for fault in each]

    def whole_book(self, default_grade: str | None) -> Book:
        self._check_hints()
        if self.faults:
            raise UserError("\n".join(dict.fromkeys(self.faults)))
        _reserve_plain_goods(self.book)
        warn_of_merged(self.tables["stock"], self.tables["orders"])
        warn_of_mismatches(self.book, default_grade)
        return self.book

    def unfound_matches(self) -> list[tuple[str, str]]:
        """The headers that same_tone or same_caliber is to be derived from, and that none has."""
        tables = self.tables.values()
        asked = {(c, h): None for t in tables for c in MATCHES for h in getattr(t.hints, c)}
        return [(c, h) for c, h in asked if not any(f"{c}:{h}" in t.cells for t in tables)]

    def check_matches(self) -> None:
        mend = "" if "products" in self.tables else " Pass --products."
        for column, header in self.unfound_matches():
            self._faults["all"].append(
                f"--{column.replace('_', '-')}: neither the orders nor the products have a header "
                f"{quoted(header)}.{mend}"
            )

    def _check_hints(self) -> None:
        """A flag that finds its column in no table would be without effect, and in silence."""
        if self.faults:
            return
        tables = self.tables.values()
        for header in dict.fromkeys(name for table in tables for name in table.hints.skip):
            if not any(f"skip:{header}" in table.cells for table in tables):
                self._faults["all"].append(f"--skip: no table has a header {quoted(header)}.")
        self.check_matches()
        if any(table.hints.warehouses for table in tables) and not any(
            table.all_of("warehouse", "location") for table in tables
        ):
            self._faults["all"].append(
                "--warehouse: no table has a column for it. "
                "Name one with --column stock:warehouse=HEADER."
            )

    def _read(self) -> Book:
        """Units are settled between the tables, before rows become lines, sublots and lots."""
        tables = self.tables
        shared = shared_codes(tables["stock"]) if "stock" in tables else set()
        ordered = twin = None
        rows: dict[str, Goods] = {}
        catalogue = read_catalogue(tables["products"], shared) if "products" in tables else None
        sizes = catalogue.sizes if catalogue else {}
        if "orders" in tables:
            twin = tables["orders"].twin() if tables["orders"].all_of(*RESERVED) else None
            ordered = read_order_rows(tables["orders"], shared)
            rows["orders"] = ordered.goods
        for name, read_rows in ("stock", read_stock_rows), ("lots", read_lot_rows):
            if name in tables:
                with self._noting(name):
                    rows[name] = read_rows(tables[name], shared)
        with self._noting("all"):
            convert_units(list(rows.values()), sizes, by_row=self._is_poll)
        groups = ordered and Groups(ordered.goods, catalogue, poll=self._is_poll)
        orders, others = read_orders(ordered, groups) if ordered and groups else ([], [])
        lots, over = read_lots(rows["lots"]) if "lots" in rows else (None, [])
        book = Book(
            orders,
            read_stock(rows["stock"]) if "stock" in rows else [],
            listed=others,
            lots=lots,
            lots_over=over,
            products=define_products(catalogue, list(rows.values())),
            open_quantities=bool(ordered and ordered.open_quantities),
            with_reservations=twin is not None,
        )
        if self._is_poll:
            book = set_aside(book, tables, shared, self.gaps)
            if catalogue and not self.gaps.nameless["products"]:
                book.products.extend(_unlisted(book, self.gaps))
        if twin is None:
            return book
        unread = {each.order for each in book.listed if each.status == "unread"}
        kept, self.gaps.unsized = read_kept(
            tables["orders"], twin, unread, shared, [*rows.values()], sizes
        )
        return replace(book, kept=kept)

    @contextmanager
    def _noting(self, name: str) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            self._faults[name].append(str(error))


def _with_matches(sources: Mapping[str, tuple[Source, Hints]]) -> dict[str, tuple[Source, Hints]]:
    """A header that is named for the orders may be the products'. No other table has a say."""
    found = {}
    for name, (source, hints) in sources.items():
        askers = {"orders": ["orders"], "products": ["orders", "products"]}.get(name, [])
        asked = [sources[each][1] for each in askers if each in sources]
        tone = [header for each in asked for header in each.same_tone]
        caliber = [header for each in asked for header in each.same_caliber]
        found[name] = source, replace(hints, same_tone=tone, same_caliber=caliber)
    return found


def _unlisted(book: Book, gaps: Gaps) -> list[ProductDefined]:
    """The site may hold a box for one whose row went while nobody polled."""
    named = {line.product for order in book.orders for line in order.lines if line.stocked}
    named |= {each.product for each in book.stock} | {each.product for each in book.lots or ()}
    named -= {each.product for each in book.products} | gaps.products
    return [ProductDefined(product=product) for product in sorted(named)]


def _reserve_plain_goods(book: Book) -> None:
    """Adhesive has no tone to name, so it counts as reserved if the rest of its order is."""
    shaded = {counted.product for counted in book.stock if counted.tone or counted.caliber}
    plain = {counted.product for counted in book.stock} - shaded
    for order in book.orders:
        if order.reserved:
            rest = [ln for ln in order.lines if ln.stocked and ln.line not in order.reserved]
            if all(line.product in plain for line in rest):
                order.reserved.update({str(line.line): Shade() for line in rest})
