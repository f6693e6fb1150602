"""Text that shows a row to be no data: a total's label, a group's heading, or a rule."""

import re

from relot.tables.cells import Cell

_TOTAL = re.compile(
    r"(?:(?P<before>.+) )??(?:grand? |suma |sub-?)?(?:total(?:es|s|e|i)?|totais|suma?|somm?a)"
    r"(?: (?P<group>generale?|geral|complessivo|stock|existencias|inventario|produc?to?|prodotto"
    r"|art[ií]c[uo]lo|artigo|item|materiale?|famig?lia|almac[eé]n|magazzino|armaz[eé]m|warehouse))?"
    r"(?:[ :.]+(?P<after>.*))?",
    re.IGNORECASE,
)
_RESULTS = {"Result", "Overall Result", "Resultado", "Risultato"}  # as SAP's queries name a total
_STEM = re.compile("tota|sum|som", re.IGNORECASE)
_RULE = re.compile(r"[-=_+|─═ ]*")
_LONGEST_LABEL = 200


def says_total(cell: Cell) -> bool:
    return total_of(cell) is not None


def total_of(cell: Cell) -> str | None:
    """What the cell says that it is the total of: "" for a bare `Total` or SAP's `*`."""
    if not isinstance(cell, str) or not cell:
        return None
    if not cell.strip("*") or cell in _RESULTS:
        return ""
    label = _STEM.search(cell) and _TOTAL.fullmatch(cell[:_LONGEST_LABEL])
    if not label:
        return None
    return label["before"] or (not label["group"] and label["after"]) or ""


def heading_of(cells: list[Cell]) -> tuple[str, str] | None:
    """The label and the value of a row that holds no more than `Warehouse: 01`."""
    if len(cells) - cells.count("") > 2:
        return None
    first, *rest = (str(cell) for cell in cells if cell)
    label, colon, own = first.partition(":")
    values = [each for each in (own.strip(), *rest) if each]
    return (label.strip(), values[0]) if colon and len(values) == 1 else None


def is_rule(cells: list[Cell]) -> bool:
    """A line of dashes, as a list that is saved as text has around its header."""
    for cell in cells:
        if not (isinstance(cell, str) and _RULE.fullmatch(cell)):
            return False
    return any(len(str(cell)) > 1 for cell in cells)
