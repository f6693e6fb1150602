"""Who gives way to whom. Every part of relot asks here."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from relot.domain.orders import Delivery
from relot.domain.placing.room import Room, beside
from relot.domain.rules import Rules
from relot.domain.values import ZERO

Rank = tuple[bool, bool, float, tuple[int, date]]


def rank(delivery: Delivery, weight: float) -> Rank:
    """Sorts the strongest claim first: locked, urgent, heavier, older."""
    return not delivery.locked, not delivery.urgent, -weight, delivery.arrival


def claims(deliveries: Iterable[Delivery]) -> Decimal:
    return sum((delivery.claim for delivery in deliveries), ZERO)


def beside_the_pinned() -> Room:
    """All that a re-solve could find."""
    return beside(attrgetter("pinned"))


def is_weaker(holder: Delivery, delivery: Delivery) -> bool:
    """By its rank alone, whatever the two weigh."""
    return delivery.urgent and not (holder.urgent or holder.pinned)


class Policy(NamedTuple):
    """When urgent deliveries come before all weight."""

    if_all_fit: bool
    if_not: bool

    @property
    def is_all_or_none(self) -> bool:
        return self.if_all_fit and not self.if_not

    def binds(self, all_fit: bool) -> bool:
        return self.if_all_fit if all_fit else self.if_not

    def given(self, some_are_hopeless: bool) -> "Policy":
        return Policy(self.if_not, self.if_not) if some_are_hopeless else self

    def comes_first(self, delivery: Delivery) -> bool:
        """Whatever becomes of the other urgent ones."""
        return delivery.urgent and self.if_not

    def gives_way(self, holder: Delivery, delivery: Delivery) -> bool:
        """Whether the delivery can count on getting what the holder has."""
        return self.comes_first(delivery) and is_weaker(holder, delivery)


POLICIES = {
    "first": Policy(True, True),
    "paper": Policy(True, False),
    "weighed": Policy(False, False),
}


def policy_of(rules: Rules) -> Policy:
    return POLICIES[rules.urgent_policy]
