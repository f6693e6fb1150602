"""Sorting an order's lines into deliveries: one for each date."""

from collections.abc import Mapping
from datetime import date
from operator import attrgetter

from relot.domain.orders import Delivery, Line, Order
from relot.domain.stock.products import Products
from relot.domain.values import ZERO

_amount, _quantity = attrgetter("amount"), attrgetter("quantity")


def regroup(order: Order, origins: Mapping[Line, Delivery], products: Products) -> list[Delivery]:
    """The deliveries that have something to ship, by date.

    `origins` says where amended lines were before. A delivery whose date changes goes on, and
    one that takes over a reserved line is served and locked as the line's old one was. One that
    takes the place of a reported delivery owes the news of its recovery.
    """
    groups: dict[date, list[Line]] = {}
    for line in order.lines:
        line.box = products.packing(line.product).box
        is_plain = not (line.shipped or line.box)  # as most are
        left = line.ordered if is_plain else line.rest(line.shipped)
        line.quantity = left if line.stocked else ZERO
        groups.setdefault(line.due_date or order.due_date, []).append(line)
    if len(groups) > 1:
        groups = _without_dates_of_no_goods(groups)
    heirs = _heirs(order, groups, origins) if order.deliveries else {}
    for each in order.deliveries:
        each.lines = []

    deliveries = []
    for due_date, lines in groups.items():
        delivery = heirs.get(due_date) or Delivery(order, due_date)
        delivery.due_date, delivery.amount = due_date, sum(map(_amount, lines), ZERO)
        for line in lines:
            line.delivery = delivery
        if order.status == "open" and (open_lines := list(filter(_quantity, lines))):
            delivery.lines = open_lines
            deliveries.append(delivery)
    for each in heirs.values():
        if not each.lines:
            each.covered = each.served = each.locked = False
    return deliveries


def _heirs(
    order: Order, groups: dict[date, list[Line]], origins: Mapping[Line, Delivery]
) -> dict[date, Delivery]:
    """For each date, old or new, the delivery that carries on what its lines' old ones were."""
    heirs = {each.due_date: each for each in order.deliveries}
    if not origins and heirs.keys() == groups.keys():
        return heirs
    was = {each: (each.covered, each.served, each.locked, each.alarm) for each in order.deliveries}
    spare = [each for each in order.deliveries if each.due_date not in groups]
    for due_date, lines in groups.items():
        parents = [origins[line] for line in lines if origins.get(line) in was]
        successors = (each for each in spare if each in parents or len(groups) == 1)
        heir = heirs.get(due_date) or next(successors, None) or Delivery(order, due_date)
        heirs[due_date] = heir
        if heir in spare:
            spare.remove(heir)
        for parent in parents:
            covered, served, locked, alarm = was[parent]
            heir.covered |= covered
            heir.served |= served
            heir.locked |= locked
            if heir.alarm == "off" and alarm != "off" and parent.due_date not in groups:
                heir.alarm = "postponed"  # so it is reported under its own date, either way
    return heirs


def _without_dates_of_no_goods(groups: dict[date, list[Line]]) -> dict[date, list[Line]]:
    """Freight on a date of its own counts towards the first delivery."""
    dates = sorted(groups)
    goods = {day: groups[day] for day in dates if any(line.stocked for line in groups[day])}
    for day in dates if goods else ():
        if day not in goods:
            next(iter(goods.values())).extend(groups[day])
    return goods or groups
