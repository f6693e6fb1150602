"""A book's name, and what has changed from one book to the next."""

import hashlib
from dataclasses import replace

import msgspec

from relot.domain import limits
from relot.domain.book import Book
from relot.domain.inputs import ExportedOrder, ListedOrder, Poll, ProductDefined
from relot.tables.rows.bad_rows import sublot_named, sublot_of

_encode = msgspec.json.Encoder(order="sorted").encode


class Reading:
    """What one poll found. Its name does not depend on the sequence in which the rows came."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._terms = book.open_quantities, book.lots is not None
        self._orders = {order.order: _encode(_by_line(order)) for order in book.orders}
        self._orders |= {listed.order: _encode(_by_line(listed)) for listed in book.listed}
        self._stock = {sublot_of(counted): _encode(counted) for counted in book.stock}
        self._lots: dict[str, bytes] = {}  # the products of a lot go together
        for planned in sorted([*(book.lots or ()), *book.lots_over], key=_encode):
            self._lots[planned.lot] = self._lots.get(planned.lot, b"") + _encode(planned)
        self._products = {defined.product: _encode(defined) for defined in book.products}
        # What is unread has not gone yet, and is sent anew once it can be read.
        self._stock |= {sublot_of(row.sublot): b"" for row in book.unread if row.sublot}
        self._lots |= {row.lot: b"" for row in book.unread if row.lot}
        tables = self._orders.values(), self._stock.values(), self._lots.values()
        rows = [*map(sorted, (*tables, map(_encode, book.kept), map(_encode, book.unread)))]
        if self._products:  # so that a book without any keeps the name that sites know it by
            rows.append(sorted(self._products.values()))
        terms = _encode([self._terms, book.with_reservations])
        whole = b"\n\n".join([terms, *map(b"\n".join, rows)])
        self.name = hashlib.sha256(whole).hexdigest()[:24]

    def since(self, old: "Reading | None") -> tuple[Book, Poll]:
        """What brings a site from the old book to this one. With none, that is all of it."""
        if old is None:
            return self.book, Poll(book=self.name)
        unpacked = sorted(old._products.keys() - self._products.keys())
        emptied = [ProductDefined(product=product) for product in unpacked]
        whole = replace(self.book, products=self.book.products + emptied), Poll(book=self.name)
        if old._terms != self._terms:
            return whole
        gone_stock = sorted(old._stock.keys() - self._stock.keys())
        poll = Poll(
            book=self.name,
            since=old.name,
            gone_orders=sorted(old._orders.keys() - self._orders.keys()),
            gone_stock=list(map(sublot_named, gone_stock)),
            gone_lots=sorted(old._lots.keys() - self._lots.keys()),
        )
        if len(_encode(poll)) > limits.EVENT_BYTES // 2:
            return whole
        orders = {name for name, _ in self._orders.items() - old._orders.items()}
        lots = {name for name, _ in self._lots.items() - old._lots.items()}
        # All grades go together, as the site's default grade may add two rows up.
        shades = {sublot[:3] for sublot, _ in self._stock.items() ^ old._stock.items()}
        products = {name for name, _ in self._products.items() - old._products.items()}
        book = self.book
        changes = replace(
            book,
            orders=[order for order in book.orders if order.order in orders],
            listed=[listed for listed in book.listed if listed.order in orders],
            stock=[counted for counted in book.stock if sublot_of(counted)[:3] in shades],
            lots=book.lots and [planned for planned in book.lots if planned.lot in lots],
            lots_over=[planned for planned in book.lots_over if planned.lot in lots],
            products=[each for each in book.products if each.product in products] + emptied,
        )
        return changes, poll


def _by_line(order: ExportedOrder | ListedOrder) -> ExportedOrder | ListedOrder:
    rows = {"delivered": order.delivered and sorted(order.delivered, key=_encode)}
    if isinstance(order, ListedOrder):
        return msgspec.structs.replace(order, **rows)
    lines = sorted(order.lines, key=lambda line: str(line.line))
    return msgspec.structs.replace(order, lines=lines, **rows)
