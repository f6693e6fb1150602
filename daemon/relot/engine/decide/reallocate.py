"""Step 3 of a decision: put part or all of the portfolio to the optimiser, and adopt its plan."""

from collections.abc import Iterable
from decimal import Decimal

from relot.domain.orders import Line, Order
from relot.domain.packing import pack
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.engine.decide.fill import free_stock, tightest_fit
from relot.engine.decide.watch import Contest
from relot.optimizer.problem import Allocation, Problem


def whole_book(portfolio: Portfolio) -> Problem:
    movable = (order for order in portfolio.orders.values() if not order.pinned)
    return _problem(portfolio, {order: order.lines for order in _by_arrival(movable)})


def neighbourhood(portfolio: Portfolio, contest: Contest) -> Problem:
    """The products that block the stranded orders, with the orders that want them.

    Other lines of served orders stay where they are. That never costs an urgent order: on any
    other product, the stranded lines fit in free stock all at once.
    """
    needs: dict[str, list[Line]] = {}
    for order in contest.stranded:
        for line in order.lines:
            needs.setdefault(line.product, []).append(line)
    blocking = set(contest.products)
    blocking.update(
        p for p, lines in needs.items() if not pack(lines, portfolio.options, free_stock)
    )

    lines = {order: order.lines for order in contest.stranded}
    wanting = {line.order for product in blocking for line in portfolio.demand[product]}
    for order in _by_arrival(wanting):
        if order.pinned or order.stranded:
            continue
        if order.served:
            lines[order] = [line for line in order.lines if line.product in blocking]
        elif all(line.product in blocking or tightest_fit(portfolio, line) for line in order.lines):
            lines[order] = order.lines
    return _problem(portfolio, lines)


def current_allocation(problem: Problem) -> Allocation:
    return {
        order: {line: line.sublot for line in lines if line.sublot}
        for order, lines in problem.lines.items()
        if order.served
    }


def adopt(portfolio: Portfolio, problem: Problem, allocation: Allocation) -> None:
    for order in problem.lines:
        placement = allocation.get(order)
        if placement is None:
            if order.served:
                portfolio.release(order, "reallocated")
        elif any(line.sublot is not sublot for line, sublot in placement.items()):
            portfolio.serve(order, placement, "reallocated")


def _by_arrival(orders: Iterable[Order]) -> list[Order]:
    """One fixed sequence, so that a restart does not change which of two equal plans is found."""
    return sorted(orders, key=lambda order: order.arrival)


def _problem(portfolio: Portfolio, lines: dict[Order, list[Line]]) -> Problem:
    options = {line: portfolio.options(line) for wanted in lines.values() for line in wanted}
    room: dict[Sublot, Decimal] = {
        sublot: sublot.free for sublots in options.values() for sublot in sublots
    }
    for line in options:
        if line.sublot:
            room[line.sublot] += line.quantity
    return Problem(lines, options, room, {order: portfolio.weight(order) for order in lines})
