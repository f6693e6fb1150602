"""Warnings where orders and stock nearly match. Codes are never bent to make them."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterator

from relot.domain.book import Book
from relot.domain.inputs import StockCounted
from relot.tables.faults import listed, quoted

log = logging.getLogger(__name__)

_LOOSER: dict[str, Callable[[str], str]] = {
    "letter case is": lambda code: code.casefold(),
    "leading zeros are": lambda code: code.lstrip("0"),
    "accents, spaces and invisible characters are": lambda code: re.sub(
        r"[\s\u0300-\u036f\u200b-\u200f\xad]", "", unicodedata.normalize("NFKD", code)
    ),
}


def warn_of_mismatches(book: Book) -> None:
    shelves: dict[str, list[StockCounted]] = {}
    for counted in book.stock:
        shelves.setdefault(counted.product, []).append(counted)
    lines = [line for order in book.orders for line in order.lines]
    _warn_of_near_misses("product", {line.product for line in lines}, set(shelves))
    reserved = [shade for order in book.orders for shade in order.reserved.values()]
    for name in "tone", "caliber", "grade":
        wanted = {getattr(shade, name) for shade in [*lines, *reserved]} - {None}
        _warn_of_near_misses(name, wanted, {getattr(each, name) for each in book.stock} - {None})

    graded = {product for product, shelf in shelves.items() if all(each.grade for each in shelf)}
    if ungraded := graded & {line.product for line in lines if not line.grade}:
        log.warning(
            "Lines of %s have no grade, but all their stock has one. "
            "They can be served only if the setting default_grade names it.",
            listed(map(quoted, sorted(ungraded)), most=5),
        )


def _warn_of_near_misses(name: str, wanted: set[str], stocked: set[str]) -> None:
    if missing := sorted(wanted - stocked):
        for ignored, loosen in _LOOSER.items():
            if pairs := list(_pairs(missing, stocked, loosen)):
                log.warning(
                    "A %s in the orders matches the stock only if %s ignored, so it is taken as "
                    "another %s: %s.",
                    *(name, ignored, name, listed(pairs)),
                )


def _pairs(missing: list[str], stocked: set[str], loosen: Callable[[str], str]) -> Iterator[str]:
    near = {loosen(code): code for code in sorted(stocked)}
    for code in missing:
        if loosen(code) in near:
            yield f"{quoted(code)} and {quoted(near[loosen(code)])}"
