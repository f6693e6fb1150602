"""What the parts of a portfolio have in common."""

from collections.abc import Callable, ItemsView, Iterator, Mapping, ValuesView
from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar

from relot.domain.changes import Changes
from relot.domain.orders import Order
from relot.domain.outputs import Discrepancy
from relot.domain.placing.tie import Tie
from relot.domain.rules import Rules
from relot.domain.tally import Tally

K = TypeVar("K")
V = TypeVar("V")


@dataclass(slots=True)
class Common:
    rules: Rules
    today: date
    tally: Tally = field(default_factory=Tally)
    changes: Changes = field(default_factory=Changes)
    has_times: bool = False  # some event has had a time, so others can be late
    # While there is a savepoint, a verb passes it each order, tie and product to be changed.
    keep: Callable[[Order | Tie | str], None] | None = None

    def report(self, discrepancy: Discrepancy) -> None:
        self.changes.discrepancies.append(discrepancy)


class Keyed(Mapping[K, V]):
    """A part that others read like a dict, and change only through its verbs."""

    def __init__(self, common: Common) -> None:
        self._common = common
        self._all: dict[K, V] = {}

    def __getitem__(self, key: K) -> V:
        return self._all[key]

    def __iter__(self) -> Iterator[K]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    # Mapping's own are several times as slow.
    def __contains__(self, key: object) -> bool:
        return key in self._all

    def get(self, key: K) -> V | None:  # type: ignore[override]
        return self._all.get(key)

    def values(self) -> ValuesView[V]:
        return self._all.values()

    def items(self) -> ItemsView[K, V]:
        return self._all.items()
