"""The columns of the two tables, and the English and Spanish headers that name them."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from relot.tables.cells import Cell

_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_FILLERS = {"de", "del", "of", "n", "no", "nr", "nro", "num", "numero", "number", "id"}
_FILLERS |= {"m2", "eur", "euros"}
_LONGEST_HEADER = 200

_PRODUCT = (
    "product, product code, item, item code, article, sku, producto, articulo, referencia, ref, "
    "codigo, cod, codigo articulo, cod articulo, codigo producto, cod producto"
)
_QUANTITY = "quantity, qty, cantidad, cant"
_SHADE = {
    "tone": "tone, shade, tono, tonalidad",
    "caliber": "caliber, calibre",
    "grade": "grade, quality, calidad",
}


class Layout(NamedTuple):
    """Each column with its headers, separated by commas."""

    name: str
    required: Mapping[str, str]
    optional: Mapping[str, str]

    @property
    def columns(self) -> dict[str, str]:
        return {**self.required, **self.optional}


ORDERS = Layout(
    "orders",
    required={
        "order": "order, sales order, pedido, pedido venta, codigo pedido, cod pedido",
        "product": _PRODUCT,
        "quantity": f"{_QUANTITY}, ordered, quantity ordered, cantidad pedida",
        "amount": "amount, line amount, line total, net amount, importe, importe linea, "
        "importe neto, importe total",
        "due_date": "due date, due, delivery date, fecha entrega, f entrega, entrega, "
        "fecha servicio",
    },
    optional={
        "line": "line, order line, linea, linea pedido, lin",
        "customer": "customer, customer name, client, cliente, nombre cliente",
        "priority": "priority, prioridad",
        **_SHADE,
        "reserved_tone": "reserved tone, reserved shade, tono reservado, tono asignado",
        "reserved_caliber": "reserved caliber, reserved calibre, calibre reservado, "
        "calibre asignado",
    },
)
STOCK = Layout(
    "stock",
    required={
        "product": _PRODUCT,
        "quantity": f"{_QUANTITY}, on hand, quantity on hand, stock, existencias, existencia, "
        "stock fisico",
    },
    optional=_SHADE,
)


def plain(header: Cell) -> str:
    """A header without what varies: `Nº de Pedido` and `PEDIDO` are both `pedido`."""
    text = unicodedata.normalize("NFKD", _UNIT.sub(" ", str(header)[:_LONGEST_HEADER]))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", text).casefold())
    return "".join(word for word in words if word not in _FILLERS)


@cache
def _known(headers: str) -> set[str]:
    return set(map(plain, headers.split(",")))


def match(cells: Sequence[Cell], layout: Layout, mapped: Mapping[str, str]) -> dict[str, list[int]]:
    """For each column that the row names, the positions that could be it."""
    texts = [str(cell).casefold() for cell in cells]
    plains = [plain(cell) if cell else "" for cell in cells]

    def at(wanted: set[str], among: list[str]) -> list[int]:
        return [index for index, text in enumerate(among) if text and text in wanted]

    found = {
        column: at({header.casefold()}, texts) or at({plain(header)}, plains)
        for column, header in mapped.items()
        if column in layout.columns
    }
    taken = {index for positions in found.values() for index in positions}
    for column, headers in layout.columns.items():
        if column not in mapped:
            # relot's own name for a column wins over the others.
            positions = at({column}, texts) or at(_known(headers), plains)
            found[column] = [index for index in positions if index not in taken]
    return {column: positions for column, positions in found.items() if positions}


def resembles(header: Cell, headers: str) -> bool:
    text, known = plain(header), _known(headers)
    within = any(len(each) > 3 and each in text for each in known)
    return within or bool(difflib.get_close_matches(text, known, cutoff=0.8))
