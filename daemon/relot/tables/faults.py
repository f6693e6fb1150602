"""Everything that is wrong with the files, gathered so that one message can list it all."""

from collections.abc import Iterable

from relot.domain.errors import UserError
from relot.service.logs import printable
from relot.tables import limits

_QUOTED_CHARACTERS = 60


def quoted(value: object) -> str:
    text = str(value)
    cut = "..." if len(text) > _QUOTED_CHARACTERS else ""
    return f'"{printable(text[:_QUOTED_CHARACTERS])}{cut}"'


def listed(items: Iterable[str], most: int = 12) -> str:
    items = list(items)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


class Faults:
    """One file's faults. Past the limit they are only counted."""

    def __init__(self) -> None:
        self.count = 0
        self.by_row: dict[int, str] = {}  # the first of each, however many rows there are
        self.of_table = False  # one of them puts the other rows in doubt too
        self._found: list[tuple[int, str]] = []

    def add(self, row: int, message: str) -> None:
        self.count += 1
        self.by_row.setdefault(row, message)
        if self.count <= limits.FAULTS:
            self._found.append((row, message))

    def raise_any(self) -> None:
        lines = [message for _, message in sorted(self._found, key=lambda fault: fault[0])]
        if self.count > len(lines):
            lines.append(f"There are {self.count - len(lines):,} more faults in that file.")
        if lines:
            raise UserError("\n".join(lines))
