"""Both back ends against brute force, and against the paper's model written out literally."""

from decimal import Decimal
from typing import NamedTuple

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


class Delivery(NamedTuple):
    order: str
    days: int
    priority: Decimal
    lines: tuple

    @property
    def is_urgent(self):
        return self.days <= 15


def deliveries(book):
    for order in book.orders:
        dates = [line.due_date or order.due_date for line in order.lines]
        for day in sorted(set(dates)):
            lines = tuple(line for line, own in zip(order.lines, dates, strict=True) if own == day)
            yield Delivery(order.order, (day - TODAY).days, order.priority or 1, lines)


def supply(book):
    """As {(product, tone, None): quantity}, or {(product, (lot, part), days): quantity}."""
    return {(s.product, s.tone, None): s.quantity for s in book.stock} | {
        (lot.product, (lot.lot, str(part)), (lot.date - TODAY).days): lot.quantity * share
        for lot in book.lots or ()
        for part, share in enumerate(lot.split)
    }


def weights(wanted):
    amounts = [float(sum(line.amount for line in each.lines)) for each in wanted]
    low, high = min(amounts), max(amounts)
    for each, amount in zip(wanted, amounts, strict=True):
        value = (amount - low + 0.001) / (high - low) if high > low else 1
        earliness = (365 - max(0, each.days) + 0.001) / 365
        yield (value + earliness) / 2 * float(each.priority)


def every_plan(wanted, free):
    """As {(order, line): the tone, or the part of a lot}."""
    if not wanted:
        yield {}
        return
    yield from every_plan(wanted[1:], free)
    for placed, left in every_placement(wanted[0], wanted[0].lines, free):
        for rest in every_plan(wanted[1:], left):
            yield placed | rest


def every_placement(delivery, lines, free):
    if not lines:
        yield {}, free
        return
    line = lines[0]
    for (product, tone, days), quantity in free.items():
        suits = line.tone in (None, tone) and (days is None or days <= delivery.days)
        if product == line.product and suits and quantity >= line.quantity:
            less = free | {(product, tone, days): quantity - line.quantity}
            for placed, left in every_placement(delivery, lines[1:], less):
                yield {(delivery.order, line.line): tone} | placed, left


def scorer(book):
    wanted = list(deliveries(book))
    worth = {
        (each.order, each.lines[0].line): (each.priority * each.is_urgent, weight)
        for each, weight in zip(wanted, weights(wanted), strict=True)
    }
    homes = {(o.order, line): shade.tone for o in book.orders for line, shade in o.reserved.items()}

    def score(plan):
        covered = [worth[line] for line in plan if line in worth]
        moved = sum(plan.get(line) != tone for line, tone in homes.items())
        return sum(urgent for urgent, _ in covered), sum(weight for _, weight in covered), moved

    return score


def solve(book, backend, policy):
    optimizer = Optimizer(backend, time_limit=60, gap=0)
    site, decided = solve_book(book, Rules(urgent_policy=policy), TODAY, optimizer)
    assert decided.decision.resolve.status == "optimal"
    return site, decided.decision.resolve


def check_against_brute_force(book, backend, policy):
    """Returns the site, how many lines its plan moved, and the fewest that a best plan moves."""
    site, resolve = solve(book, backend, policy)
    plan = {
        (delivery.order.id, line.id): (place.lot, place.key.caliber)
        if place.lot
        else place.key.tone
        for delivery in site.portfolio.orders.deliveries()
        for line in delivery.lines
        if (place := line.sublot)
    }

    wanted, score = list(deliveries(book)), scorer(book)
    plans = list(every_plan(wanted, supply(book)))
    scores = list(map(score, plans))
    most_urgent = max(urgent for urgent, _, _ in scores)
    all_urgent_fit = most_urgent == sum(each.priority for each in wanted if each.is_urgent)
    urgency_binds = policy == "first" or all_urgent_fit
    allowed = [s for s in scores if s[0] == most_urgent or not urgency_binds]
    best = max(objective for _, objective, _ in allowed)

    assert plan in plans
    urgent, objective, moved = score(plan)
    assert urgent == most_urgent or not urgency_binds
    assert objective == pytest.approx(best, abs=1e-9) == resolve.objective
    assert resolve.urgent_feasible == all_urgent_fit
    return site, moved, min(moved for _, objective, moved in allowed if objective > best - 1e-9)


@policies
@settings(max_examples=150)
@given(book=small_books() | small_books(with_deliveries=True))
def test_urgent_count_objective_and_moves_are_those_of_brute_force(backend, policy, book):
    _, moved, fewest = check_against_brute_force(book, backend, policy)
    assert moved == fewest


@policies
@settings(max_examples=60)
@given(book=small_books(with_deliveries=True, with_lots=True))
def test_with_planned_lots_the_plan_is_that_of_brute_force(backend, policy, book):
    site, _, _ = check_against_brute_force(book, backend, policy)
    for delivery in site.portfolio.orders.deliveries():
        all_exist = all(line.sublot and not line.sublot.lot for line in delivery.lines)
        assert delivery.served == all_exist


@policies
@settings(max_examples=40)
@given(book=small_books(with_reservations=False))
def test_objective_is_that_of_the_papers_model_as_written(backend, policy, book):
    for order in book.orders:  # the paper has no priorities
        order.priority = None
    site, resolve = solve(book, backend, policy)
    urgent = sum(each.is_urgent for each in deliveries(book))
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
