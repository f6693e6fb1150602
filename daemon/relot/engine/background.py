"""A full re-solve away from the stream: the copy that it starts from, and the solve itself.

The engine only hands out copies and takes proposals back. Who solves, and where, is the daemon's
business, so a test can put any events between the two.
"""

from collections.abc import Iterable
from typing import NamedTuple

from relot.domain.placing.plan import Plan
from relot.domain.values import as_stored
from relot.engine.decide.decider import Proposal
from relot.engine.storage import entries as stored
from relot.engine.storage.entries import Entry
from relot.optimizer.solve import Optimizer

_BOOK = (
    "site",
    "sublot",
    "doubt",
    "product",
    "group",
    "lot",
    "experience",
    "order",
)  # kinds of entry


class Copy(NamedTuple):
    """A site's orders and stock as they were stored after one decision."""

    site: str
    decision: int
    values: dict[str, dict[str, bytes]]  # by kind and key


class Solved(NamedTuple):
    site: str
    answers: int  # a decision's number: the plan answers each re-solve that was owed by then
    based_on: int  # the decision after which the plan was made, which may be a later one
    proposal: Proposal


class StoredBooks:
    """Each site's book as it is stored. Encoding it afresh for a copy would hold up the stream."""

    def __init__(self) -> None:
        self._sites: dict[str, dict[str, dict[str, bytes]]] = {}

    def follow(self, entries: Iterable[Entry]) -> None:
        for site, kind, key, value in entries:
            if kind not in _BOOK:
                continue
            if site not in self._sites:
                self._sites[site] = {each: {} for each in _BOOK}
            if value is None:
                self._sites[site][kind].pop(key, None)
            else:
                self._sites[site][kind][key] = value

    def copy(self, site: str, decision: int) -> Copy:
        return Copy(site, decision, {kind: dict(own) for kind, own in self._sites[site].items()})


def propose(copy: Copy, optimizer: Optimizer, earlier: Plan = ()) -> Proposal:
    """`earlier` is a plan for an older copy. The solve starts from what still holds of it."""
    entries = (
        Entry(copy.site, kind, key, value)
        for kind, values in copy.values.items()
        for key, value in values.items()
    )
    with as_stored():
        return stored.restore(copy.site, entries, optimizer).decider.propose(earlier)
