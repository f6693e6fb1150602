"""Lines that must match: their names, as given or as derived, and their orders' projects."""

import hashlib
import unicodedata
from collections.abc import Iterable

from relot.domain import limits
from relot.domain.values import optional_code
from relot.tables.cells import Cell
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.kinds import MATCHES
from relot.tables.rows.goods import Goods
from relot.tables.rows.products import Catalogue, one_each
from relot.tables.rows.sift import flag
from relot.tables.spelling import as_text, shown
from relot.tables.words import whole

Names = list[str | None]

_NOTHING = {"-", "--", "n/a", "no", "none", "null", "false", "falso"}
_DIGEST = 16


class Groups:
    """Takes in the orders one by one. `check` then faults the rows that could never match."""

    def __init__(self, goods: Goods, catalogue: Catalogue | None, *, poll: bool) -> None:
        self._table, self._catalogue, self._is_poll = goods.table, catalogue, poll
        rows = zip(goods.products, goods.quantities, strict=True)
        self._products = [None if quantity is None else product for product, quantity in rows]
        self._names = {column: self._names_in(column) for column in MATCHES}
        self._projects: dict[str, list[list[int]]] = {}  # each order's rows with a name
        self._scopes: list[list[int]] = []  # the same, of orders without a project
        self._project_of: dict[str, str] = {}

    def take(self, order: str, stocked: list[int], all_rows: list[int]) -> None:
        """An order with no name has no use for its project, so that is not even read."""
        if named := [row for row in stocked if any(each[row] for each in self._names.values())]:
            if project := self._read_project(all_rows):
                self._project_of[order] = project
                self._projects.setdefault(project, []).append(named)
            else:
                self._scopes.append(named)

    def check(self, tones: Names, calibers: Names) -> None:
        for orders in self._projects.values():
            self._check_size(orders)
        joint = ([row for rows in orders for row in rows] for orders in self._projects.values())
        alike = _alike(self._projects)
        for rows in *self._scopes, *joint:
            for names in self._names.values():
                alike += _alike(filter(None, (names[row] for row in rows)))
            self._check_codes(rows, "tone", tones)
            self._check_codes(rows, "caliber", calibers)
        if alike:
            self._table.warn(
                f"names that look alike are read as different, so their lines need not match: "
                f"{listed(dict.fromkeys(alike))}. If they are one, spell them the same."
            )

    def project(self, order: str) -> str | None:
        return self._project_of.get(order)

    def name(self, column: str, row: int) -> str | None:
        return None if self._table.is_bad(row) else self._names[column][row]

    def _names_in(self, column: str) -> Names:
        given = _given(self._table, column)
        tables = [self._table, *([self._catalogue.table] if self._catalogue else [])]
        keys = {key: None for t in tables for key in t.cells if key.startswith(f"{column}:")}
        if not keys:
            return given
        # Sorted, so that a name does not change when a column moves to the other table.
        values = list(zip(*map(self._values, sorted(keys, key=str.casefold)), strict=True))
        taken = set(given)
        derived = {each: _derived(filter(None, each), taken) for each in set(values) if all(each)}
        return [own or derived.get(each) for own, each in zip(given, values, strict=True)]

    def _values(self, key: str) -> Names:
        if key in self._table.cells or not (catalogue := self._catalogue):
            return self._table.read(key, _trait)
        table = catalogue.table
        traits = table.read(key, _trait)
        values = one_each(table, key, traits, catalogue.rows)
        named = {table.rows[index] for rows in catalogue.rows.values() for index in rows}
        has_nameless = bool(table.faults.by_row.keys() - named)  # it may be any that has no row
        for row, product in enumerate(self._products if self._is_poll else ()):
            rows = catalogue.rows.get(product or "", ())
            # Or else the line would leave its group for as long as that row is bad.
            is_known = len({traits[each] for each in rows} - {None}) == 1
            if product and not is_known and (catalogue.is_bad(product) if rows else has_nameless):
                self._table.fault(row, "product", "has no good row among the products")
        return [values.get(product or "") for product in self._products]

    def _read_project(self, all_rows: list[int]) -> str | None:
        table = self._table
        if not (cells := table.cells.get("project")):
            return None
        rows = [row for row in all_rows if _is_name(shown(cells[row]).strip("0"))]
        rows = [row for row in rows if row not in table.out] or rows[:1]
        for row in rows[1:]:
            if shown(cells[row]) != shown(cells[rows[0]]):
                other = f"{quoted(cells[rows[0]])} in row {table.rows[rows[0]]}"
                table.fault(row, "project", f"differs from {other}. An order has one project")
        return table.code(rows[0], "project") if rows else None

    def _check_size(self, orders: list[list[int]]) -> None:
        if (size := sum(map(len, orders))) > limits.LINES_PER_PROJECT:
            cells = self._table.cells["project"]
            for rows in orders if self._is_poll else orders[:1]:
                self._table.fault(
                    next((row for row in rows if cells[row]), rows[0]),
                    "project",
                    f"has {size:,} open lines that must match, and a project may have "
                    f"{limits.LINES_PER_PROJECT:,}. Give each building a project of its own",
                )

    def _check_codes(self, rows: list[int], kind: str, codes: Names) -> None:
        """In a poll both sides are bad, as the site may hold either."""
        groups: dict[str, dict[str | None, list[int]]] = {}
        for row in rows:
            if codes[row] and (name := self._names[f"same_{kind}"][row]):
                groups.setdefault(name, {}).setdefault(codes[row], []).append(row)
        for name, by_code in groups.items():
            first, *others = by_code.values()
            pairs = [(row, first[0]) for each in others for row in each]
            pairs += [(row, others[0][0]) for row in first if others and self._is_poll]
            for row, other in pairs:
                self._table.fault(
                    row,
                    kind,
                    f"differs from {quoted(codes[other])} in row {self._table.rows[other]}, but "
                    f"both lines have the same_{kind} {quoted(name)}. Require one {kind}, or "
                    "give them different names",
                )


def _given(table: Table, column: str) -> Names:
    """Under "Same tone" an ERP may have yes and no. Then the lines with a yes match."""
    said = {cell: flag(shown(cell)) for cell in set(table.cells.get(column, ())) if cell}
    if None not in said.values() and any(_is_name(shown(c)) and not said[c] for c in said):
        table.warn(
            f"column {quoted(table.title(column))} is read as yes and no, so only the lines with "
            "a yes must match. If it holds names, give them longer ones."
        )
        return table.read(column, lambda cell: shown(cell) if said[cell] else None)
    return table.read(
        column, lambda cell: optional_code(column, as_text(cell)) if _is_name(shown(cell)) else None
    )


def _alike(names: Iterable[str]) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        spellings.setdefault(whole(name), []).append(name)
    return [" and ".join(map(quoted, each)) for each in spellings.values() if len(each) > 1]


def _is_name(text: str) -> bool:
    return bool(text) and text.casefold() not in _NOTHING


def _trait(cell: Cell) -> str | None:
    text = unicodedata.normalize("NFKC", as_text(cell))
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return text.casefold() if _is_name(text) else None


def _derived(values: Iterable[str], taken: set[str | None]) -> str:
    """Such as `(oak, 60x60)`. Where that could be another's name too, a digest follows."""
    parts = list(values)
    name = f"({', '.join(parts)})"
    if len(name) <= limits.CODE_LENGTH and name not in taken and name.count(", ") < len(parts):
        return name
    digest = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:_DIGEST]
    return f"{name[: limits.CODE_LENGTH - _DIGEST - 1]} {digest}"
