"""Step 3 of a decision: put part or all of the portfolio to the optimiser, and follow its plan."""

from collections.abc import Iterable

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.need import needs, with_mates
from relot.domain.placing.place import place_need
from relot.domain.placing.plan import Plan, Step
from relot.domain.placing.room import FREE, Placement
from relot.domain.portfolio import Portfolio
from relot.engine.decide.fill import free_place
from relot.engine.decide.watch import Contest, urgent_rivals
from relot.optimizer.problem import Allocation, Problem


def whole_book(portfolio: Portfolio) -> Problem:
    movable = (delivery for delivery in portfolio.orders.deliveries() if not delivery.pinned)
    return _problem(portfolio, {delivery: delivery.lines for delivery in _by_arrival(movable)})


def neighbourhood(portfolio: Portfolio, contest: Contest) -> Problem:
    """The products that block the deliveries at risk, with the deliveries that want them.

    Other lines of served deliveries stay where they are. That never costs an urgent delivery,
    because on any other product the lines at risk fit in free stock all at once.
    """
    blocking = set(contest.products)
    for need in needs([line for delivery in contest.at_risk for line in delivery.lines]):
        if need[0].product in blocking or not place_need(need, portfolio.stock.options, FREE):
            blocking.update(line.product for line in urgent_rivals(portfolio, need))
    # A tie can change its code only as a whole, so the mates on other products may move too.
    moving = set(
        with_mates(line for product in blocking for line in portfolio.placing.demand[product])
    )

    lines = {delivery: delivery.lines for delivery in _by_arrival(contest.at_risk)}
    for delivery in _by_arrival({line.delivery for line in moving}):
        if delivery.pinned or delivery.at_risk:
            continue
        if delivery.covered:
            lines[delivery] = [line for line in delivery.lines if line in moving]
        elif all(line in moving or free_place(portfolio, line) for line in delivery.lines):
            lines[delivery] = delivery.lines
    return _problem(portfolio, lines)


def current_allocation(problem: Problem) -> Allocation:
    return {
        delivery: {line: line.sublot for line in lines if line.sublot}
        for delivery, lines in problem.lines.items()
        if delivery.covered
    }


def plan_for(problem: Problem, allocation: Allocation) -> Plan:
    """The steps from where the problem's lines are to where the allocation has them."""
    steps = []
    for delivery in problem.lines:
        placement = allocation.get(delivery)
        if placement is None:
            if delivery.covered:
                steps.append(Step(delivery.order.id, delivery.due_date, None))
        elif any(line.sublot is not sublot for line, sublot in placement.items()):
            places = {line.id: sublot.key for line, sublot in placement.items()}
            steps.append(Step(delivery.order.id, delivery.due_date, places))
    return tuple(steps)


def plan_since(portfolio: Portfolio, start: Placement) -> Plan:
    """The steps of the decision under way. Homes do not tell, as `tighten` sets them."""
    steps = []
    for delivery in _by_arrival(portfolio.changes.before):
        if any(line.sublot is not start.get(line) for line in delivery.lines):
            places = {line.id: line.sublot.key for line in delivery.lines if line.sublot}
            steps.append(Step(delivery.order.id, delivery.due_date, places or None))
    return tuple(steps)


def stake(portfolio: Portfolio, delivery: Delivery) -> float:
    """Another delivery gets reserved stock only if it is worth `least_gain` more."""
    return portfolio.placing.weight(delivery) * (
        1 + portfolio.rules.least_gain if delivery.served else 1
    )


def carry_out(portfolio: Portfolio, plan: Plan) -> None:
    """For a plan that was made for the portfolio as it is now."""
    for step in plan:
        delivery = portfolio.orders.delivery(step.order, step.due_date)
        assert delivery, "the plan was made for another portfolio"
        if (places := step.places) is None:
            portfolio.placing.release(delivery, "reallocated")
        else:
            lines = (line for line in delivery.lines if line.id in places)
            placement = {line: portfolio.stock.supply(places[line.id]) for line in lines}
            portfolio.placing.place(delivery, placement, "reallocated")


def _by_arrival(deliveries: Iterable[Delivery]) -> list[Delivery]:
    """One fixed sequence, so that a restart does not change which of two equal plans is found."""
    return sorted(deliveries, key=lambda delivery: delivery.arrival)


def _problem(portfolio: Portfolio, lines: dict[Delivery, list[Line]]) -> Problem:
    options = FREE.narrowed(
        {ln: portfolio.stock.options(ln) for own in lines.values() for ln in own}
    )
    room = {each: each.free for each in fit.with_kin(set().union(*options.values()))}
    for line in options:
        if line.sublot:
            room[line.sublot] += line.quantity
    return Problem(lines, options, room, {each: stake(portfolio, each) for each in lines})
