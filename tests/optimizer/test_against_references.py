"""Both back ends against brute force, and against the paper's model written out literally."""

import pytest
from hypothesis import given, settings

from bench.paper_model import paper_model, solve_cold
from relot.domain.cloudevents import input_event
from relot.domain.inputs import ReallocationRequested
from relot.domain.rules import Rules
from relot.engine.offline import solve_book
from relot.optimizer.solve import Optimizer
from tests.support.books import small_books
from tests.support.events import TODAY

policies = pytest.mark.parametrize("policy", ["first", "paper"])


def is_urgent(order):
    return (order.due_date - TODAY).days <= 15


def weights(book):
    amounts = {o.order: float(sum(line.amount for line in o.lines)) for o in book.orders}
    low, high = min(amounts.values()), max(amounts.values())
    for order in book.orders:
        value = (amounts[order.order] - low + 0.001) / (high - low) if high > low else 1
        earliness = (365 - max(0, (order.due_date - TODAY).days) + 0.001) / 365
        yield order.order, (value + earliness) / 2 * float(order.priority or 1)


def every_plan(orders, free):
    """As {(order, line): tone}."""
    if not orders:
        yield {}
        return
    yield from every_plan(orders[1:], free)
    for placed, left in every_placement(orders[0], orders[0].lines, free):
        for rest in every_plan(orders[1:], left):
            yield placed | rest


def every_placement(order, lines, free):
    if not lines:
        yield {}, free
        return
    line = lines[0]
    for (product, tone), quantity in free.items():
        if product == line.product and line.tone in (None, tone) and quantity >= line.quantity:
            less = free | {(product, tone): quantity - line.quantity}
            for placed, left in every_placement(order, lines[1:], less):
                yield {(order.order, line.line): tone} | placed, left


def scorer(book):
    weight = dict(weights(book))
    urgent = {order.order for order in book.orders if is_urgent(order)}
    homes = {(o.order, line): shade.tone for o in book.orders for line, shade in o.reserved.items()}

    def score(plan):
        served = {order for order, _ in plan}
        moved = sum(plan.get(line) != tone for line, tone in homes.items())
        return len(served & urgent), sum(weight[order] for order in served), moved

    return score


def solve(book, backend, policy):
    optimizer = Optimizer(backend, time_limit=60, gap=0)
    site, decided = solve_book(book, Rules(urgent_policy=policy), TODAY, optimizer)
    assert decided.decision.resolve.status == "optimal"
    return site, decided.decision.resolve


@policies
@settings(max_examples=150)
@given(book=small_books())
def test_urgent_count_objective_and_moves_are_those_of_brute_force(backend, policy, book):
    site, resolve = solve(book, backend, policy)
    lines = [line for order in site.portfolio.deliveries() for line in order.lines if line.sublot]
    plan = {(line.delivery.order.id, line.id): line.sublot.key.tone for line in lines}

    plans = list(every_plan(book.orders, {(s.product, s.tone): s.quantity for s in book.stock}))
    score = scorer(book)
    scores = list(map(score, plans))
    most_urgent = max(urgent for urgent, _, _ in scores)
    all_urgent_fit = most_urgent == sum(map(is_urgent, book.orders))
    urgency_binds = policy == "first" or all_urgent_fit
    allowed = [s for s in scores if s[0] == most_urgent or not urgency_binds]
    best = max(objective for _, objective, _ in allowed)

    assert plan in plans
    urgent, objective, moved = score(plan)
    assert urgent == most_urgent or not urgency_binds
    assert objective == pytest.approx(best, abs=1e-9) == resolve.objective
    assert moved == min(moved for _, objective, moved in allowed if objective > best - 1e-9)
    assert resolve.urgent_feasible == all_urgent_fit


@policies
@settings(max_examples=40)
@given(book=small_books(with_reservations=False))
def test_objective_is_that_of_the_papers_model_as_written(backend, policy, book):
    site, resolve = solve(book, backend, policy)
    urgent = sum(map(is_urgent, book.orders))
    for least in range(urgent, -1, -1) if policy == "first" else (urgent, 0):
        model = paper_model(book, Rules(), TODAY)
        model.require_urgent(least)
        if (objective := solve_cold(model, seconds=60, gap=0).objective) is not None:
            break
    assert resolve.objective == pytest.approx(objective, abs=2e-6)
    assert site.portfolio.tally.orders.get((True, True), 0) >= least


@policies
@settings(max_examples=60)
@given(book=small_books())
def test_resolving_an_optimal_book_moves_nothing(backend, policy, book):
    site, _ = solve(book, backend, policy)
    again = site.handle(input_event("test", "again", ReallocationRequested()), "")
    assert again.events == [again.decision.resolve]
