"""Deliveries that bear on each other, directly or through others."""

from relot.domain.orders import Delivery


def linked(links: list[list[Delivery]]) -> dict[Delivery, Delivery]:
    """Maps each delivery to one that stands for all those that are linked with it."""
    links_of: dict[Delivery, list[int]] = {}
    for number, deliveries in enumerate(links):
        for delivery in deliveries:
            links_of.setdefault(delivery, []).append(number)
    group: dict[Delivery, Delivery] = {}
    followed: set[int] = set()
    for first in links_of:
        pending = [first]
        while pending:
            if (delivery := pending.pop()) not in group:
                group[delivery] = first
                for number in set(links_of[delivery]) - followed:
                    followed.add(number)
                    pending += links[number]
    return group
