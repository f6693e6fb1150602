"""Warnings where orders and stock do not match. Codes are never bent to make them."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from operator import attrgetter

from relot.domain.book import Book
from relot.domain.inputs import StockCounted
from relot.tables.faults import listed, quoted

log = logging.getLogger(__name__)

_FEW = 0.1
_ORDERS_AND_STOCK = "orders", "stock"
_LOTS_AND_ORDERS = "planned lots", "orders"
_FLOAT = re.compile(r"\d+[.,]0|\d[.,]\d+[eE]\+\d+")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,\xa0\u202f]\d{3})+")
_LOOSER: dict[str, Callable[[str], str]] = {
    "letter case is": lambda code: code.casefold(),
    "leading zeros are": lambda code: code.lstrip("0"),
    "accents, spaces and invisible characters are": lambda code: re.sub(
        r"[\s\u0300-\u036f\u200b-\u200f\xad]", "", unicodedata.normalize("NFKD", code)
    ),
}


def warn_of_mismatches(book: Book, default_grade: str | None) -> None:
    shelves: dict[str, list[StockCounted]] = {}
    for counted in book.stock:
        shelves.setdefault(counted.product, []).append(counted)
    lines = [line for order in book.orders for line in order.lines if line.stocked]
    ordered = Counter(line.product for line in lines)
    _warn_of_unknown(ordered, {*shelves, *(lot.product for lot in book.lots or ())})
    _warn_of_floats("product", {*ordered, *shelves})
    _warn_of_floats("order", {order.order for order in book.orders})
    _warn_of_near_misses("product", set(ordered), set(shelves))
    planned = {lot.product for lot in book.lots or ()}
    _warn_of_near_misses("product", planned - set(shelves), set(ordered), _LOTS_AND_ORDERS)
    reserved = [shade for order in book.orders for shade in order.reserved.values()]
    for name in "tone", "caliber", "grade":
        wanted = set(map(attrgetter(name), [*lines, *reserved])) - {None}
        stocked = set(map(attrgetter(name), book.stock)) - {None}
        _warn_of_near_misses(name, wanted, stocked)
        _warn_of_floats(name, wanted | stocked)

    graded = {product for product, shelf in shelves.items() if all(each.grade for each in shelf)}
    if ungraded := graded & {line.product for line in lines if not line.grade}:
        log.warning(
            "Lines of %s have no grade, but all their stock has one. "
            "They can be served only if the setting default_grade names it.",
            listed(map(quoted, sorted(ungraded)), most=5),
        )
    graded |= {line.product for line in lines if line.grade}
    lots = {lot.lot for lot in book.lots or () if not lot.grade and lot.product in graded}
    if lots and not default_grade:
        log.warning(
            "The planned lots %s have no grade, so they cover no line that has one. "
            "Export the lots' grade, or name the usual one in the setting default_grade.",
            listed(map(quoted, sorted(lots)), most=5),
        )


def _warn_of_unknown(ordered: Counter[str], known: set[str]) -> None:
    unknown = [(product, count) for product, count in ordered.most_common() if product not in known]
    if not unknown:
        return
    named = listed(f"{quoted(product)} ({count:,})" for product, count in unknown)
    if (matching := len(ordered) - len(unknown)) <= _FEW * len(ordered):
        log.error(
            "ONLY %d OF %d ORDERED PRODUCTS ARE IN THE STOCK TABLE, so next to nothing can be "
            "served. Check the product columns with `relot inspect`. The orders have %s. "
            "The stock has %s. For freight or a service, pass --non-stock CODE.",
            *(matching, len(ordered), named, listed(map(quoted, sorted(known)), most=5) or "none"),
        )
    else:
        log.warning(
            "The stock table does not know these products, so their lines hold up their orders: "
            "%s. For freight or a service, pass --non-stock CODE.",
            named,
        )


def _warn_of_floats(name: str, codes: set[str]) -> None:
    if spoilt := sorted(
        code for code in codes if _FLOAT.fullmatch(code) or _GROUPED.fullmatch(code)
    ):
        log.warning(
            "A program may have taken the %s for a number, and changed it: %s. "
            "It is read as it stands. Export the column as text.",
            *(name, listed(map(quoted, spoilt), most=5)),
        )


def _warn_of_near_misses(
    name: str, wanted: set[str], stocked: set[str], tables: tuple[str, str] = _ORDERS_AND_STOCK
) -> None:
    if missing := sorted(wanted - stocked):
        for ignored, loosen in _LOOSER.items():
            if pairs := list(_pairs(missing, stocked, loosen)):
                log.warning(
                    "A %s in the %s matches the %s only if %s ignored, so it is taken as "
                    "another %s: %s.",
                    *(name, *tables, ignored, name, listed(pairs)),
                )


def _pairs(missing: list[str], stocked: set[str], loosen: Callable[[str], str]) -> Iterator[str]:
    near = {loosen(code): code for code in sorted(stocked)}
    for code in missing:
        if loosen(code) in near:
            yield f"{quoted(code)} and {quoted(near[loosen(code)])}"
