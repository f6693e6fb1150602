"""Sorting an order's lines into deliveries: one for each date."""

from collections.abc import Mapping
from datetime import date

from relot.domain.orders import Delivery, Line, Order
from relot.domain.values import ZERO


def regroup(order: Order, origins: Mapping[Line, Delivery]) -> list[Delivery]:
    """The deliveries that have something to ship, by date.

    `origins` says where amended lines were before. A delivery whose date changes goes on, and
    one that takes over a reserved line is served and locked as the line's old one was.
    """
    groups: dict[date, list[Line]] = {}
    for line in order.lines:
        line.quantity = max(line.ordered - max(line.shipped, ZERO), ZERO) if line.stocked else ZERO
        groups.setdefault(line.due_date or order.due_date, []).append(line)
    if len(groups) > 1:
        groups = _without_dates_of_no_goods(groups)
    was = {each: (each.covered, each.served, each.locked) for each in order.deliveries}
    by_date = {each.due_date: each for each in order.deliveries}
    spare = [each for each in order.deliveries if each.due_date not in groups]
    for each in order.deliveries:
        each.lines = []

    deliveries = []
    for due_date, lines in groups.items():
        parents = [origins[line] for line in lines if origins.get(line) in was]
        heirs = (each for each in spare if each in parents or len(groups) == 1)
        delivery = by_date.get(due_date) or next(heirs, None) or Delivery(order, due_date)
        if delivery in spare:
            spare.remove(delivery)
        delivery.due_date, delivery.amount = due_date, ZERO
        for parent in parents:
            covered, served, locked = was[parent]
            delivery.covered |= covered
            delivery.served |= served
            delivery.locked |= locked
        for line in lines:
            line.delivery = delivery
            delivery.amount += line.amount
        if order.status == "open":
            delivery.lines = [line for line in lines if line.quantity]
        if delivery.lines:
            deliveries.append(delivery)
        else:
            delivery.covered = delivery.served = delivery.locked = False
    for each in spare:
        each.covered = each.served = each.locked = False
    return deliveries


def _without_dates_of_no_goods(groups: dict[date, list[Line]]) -> dict[date, list[Line]]:
    """Freight on a date of its own counts towards the first delivery."""
    dates = sorted(groups)
    goods = {day: groups[day] for day in dates if any(line.stocked for line in groups[day])}
    for day in dates if goods else ():
        if day not in goods:
            next(iter(goods.values())).extend(groups[day])
    return goods or groups
