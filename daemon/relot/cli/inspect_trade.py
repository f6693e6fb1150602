"""What `relot inspect` says of boxes, and of lines that must match."""

from collections.abc import Iterator

from relot.domain.book import Book
from relot.domain.inputs import OrderLine
from relot.tables.faults import listed
from relot.tables.kinds import MATCHES

Section = tuple[str, list[list[str]]]  # a heading, and rows to be aligned below it

_SHOWN = 5


def groups_of(book: Book) -> Iterator[Section]:
    for column in MATCHES:
        groups: dict[tuple[str, str], list[tuple[str, OrderLine]]] = {}
        for order in book.orders:
            scope = f"project {order.project}" if order.project else f"order {order.order}"
            for line in order.lines:
                if name := getattr(line, column):
                    groups.setdefault((scope, name), []).append((order.order, line))
        if not groups:
            continue
        several = {key: lines for key, lines in groups.items() if len(lines) > 1}
        heading = (
            f"Groups that share a {column.removeprefix('same_')}: {len(several):,}, "
            f"with {sum(map(len, several.values())):,} lines"
        )
        if alone := len(groups) - len(several):
            heading += f". Lines that are alone under their name: {alone:,}"
        largest = sorted(several, key=lambda key: -len(several[key]))[:_SHOWN]
        yield heading, [[*key, _lines(several[key])] for key in largest]


def boxes_of(book: Book) -> Iterator[Section]:
    if packed := [each for each in book.products if each.box or each.pallet]:
        boxed = sum(each.box is not None for each in packed)
        rows = [[p.product, str(p.box or ""), str(p.pallet or "")] for p in packed[:_SHOWN]]
        yield f"Products with a box: {boxed:,}", [["product", "box", "pallet"], *rows]


def _lines(lines: list[tuple[str, OrderLine]]) -> str:
    return listed((f"{order}/{line.line} {line.product}" for order, line in lines), most=4)
