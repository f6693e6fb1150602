"""A need: lines that are placed together, as they want the same stock or are tied."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

from relot.domain.orders import Line
from relot.domain.placing.tie import Tie

T = TypeVar("T", bound=Hashable)


def needs(lines: Sequence[Line]) -> Iterable[list[Line]]:
    """How one need is placed has no bearing on another."""
    products = by_product(lines)
    tied = ties_among(lines)
    if not tied:
        return products.values()
    leader = linked([[line.product for line in own] for own in tied.values()])
    merged: dict[str, list[Line]] = {}
    for product, own in products.items():
        merged.setdefault(leader.get(product, product), []).extend(own)
    return merged.values()


def by_product(lines: Iterable[Line]) -> dict[str, list[Line]]:
    products: dict[str, list[Line]] = {}
    for line in lines:
        products.setdefault(line.product, []).append(line)
    return products


def ties_among(lines: Iterable[Line]) -> dict[Tie, list[Line]]:
    tied: dict[Tie, list[Line]] = {}
    for line in lines:
        for tie in line.ties:
            tied.setdefault(tie, []).append(line)
    return tied


def with_mates(lines: Iterable[Line]) -> list[Line]:
    """These, and all that are tied to them, directly or through others."""
    found = list(lines)
    known, followed = set(found), set[Tie]()
    for line in found:
        for tie in line.ties:
            if tie not in followed:
                followed.add(tie)
                # In one fixed sequence, which a restart does not change.
                mates = sorted(tie.lines.keys() - known, key=lambda m: (m.delivery.arrival, m.id))
                known.update(mates)
                found += mates
    return found


def products_of(lines: Iterable[Line]) -> list[str]:
    """Those whose stock bears on where these lines can go."""
    return list(dict.fromkeys(line.product for line in with_mates(lines)))


def linked(links: Sequence[Sequence[T]]) -> dict[T, T]:
    """Maps each member to one that stands for all those that are linked with it."""
    links_of: dict[T, list[int]] = {}
    for number, members in enumerate(links):
        for member in members:
            links_of.setdefault(member, []).append(number)
    leader: dict[T, T] = {}
    followed: set[int] = set()
    for first in links_of:
        pending = [first]
        while pending:
            if (member := pending.pop()) not in leader:
                leader[member] = first
                for number in set(links_of[member]) - followed:
                    followed.add(number)
                    pending += links[number]
    return leader
