"""What a bad row no longer says, the poll before it still did."""

from collections import Counter
from dataclasses import replace

from relot.domain.book import Book
from relot.domain.inputs import UnreadRow
from relot.tables.rows.bad_rows import Gaps, sublot_named, sublot_of, without

_MAY_BE = "It left the {} just as a row there lost its code, so it may be that row."


class Memory:
    """A row whose code cannot be read is taken to be whatever went missing as it turned bad."""

    def __init__(self) -> None:
        self._book = Book([], [])
        self._nameless = Counter[str]()
        self._missing: dict[str, set[tuple[str, ...]]] = {}

    def complete(self, book: Book, gaps: Gaps) -> Book:
        before, now = _names(self._book), _names(book)
        for table, names in now.items():
            missing = self._missing.get(table, set()) if gaps.nameless[table] else set()
            if gaps.nameless[table] > self._nameless[table]:
                missing |= before[table]
            self._missing[table] = missing - names
        orders, sublots, lots = (sorted(self._missing[table]) for table in now)
        unread = [UnreadRow(_MAY_BE.format("stock"), sublot_named(key)) for key in sublots]
        unread += [UnreadRow(_MAY_BE.format("planned lots"), lot=name) for (name,) in lots]
        book = without(book, [name for (name,) in orders], unread)

        unsized = gaps.unsized | {name for (name,) in orders}
        known = {(each.order, sublot_of(each)) for each in book.kept}
        earlier = [k for k in self._book.kept if k.order in unsized]
        kept = book.kept + [each for each in earlier if (each.order, sublot_of(each)) not in known]
        lost = {each.product for each in self._book.products}
        lost -= {each.product for each in book.products}
        lost &= lost if gaps.nameless["products"] else gaps.products
        products = book.products + [each for each in self._book.products if each.product in lost]
        self._book, self._nameless = replace(book, kept=kept, products=products), gaps.nameless
        return self._book


def _names(book: Book) -> dict[str, set[tuple[str, ...]]]:
    sublots = [*book.stock, *(row.sublot for row in book.unread if row.sublot)]
    lots = [planned.lot for planned in (*(book.lots or ()), *book.lots_over)]
    orders = [each.order for each in book.orders] + [each.order for each in book.listed]
    return {
        "orders": {(name,) for name in orders},
        "stock": set(map(sublot_of, sublots)),
        "lots": {(name,) for name in (*lots, *(row.lot for row in book.unread)) if name},
    }
