"""Both back ends against brute force, and against the paper's model written out literally."""

from decimal import Decimal
from typing import NamedTuple
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from msgspec.structs import replace

from bench.paper_model import paper_model, solve_cold
from relot.domain.cloudevents import input_event
from relot.domain.inputs import ReallocationRequested
from relot.domain.rules import Rules
from relot.engine.offline import solve_book
from relot.optimizer import search
from relot.optimizer.solve import Optimizer
from tests.support.books import in_boxes, matching_books, small_books
from tests.support.events import TODAY

policies = pytest.mark.parametrize("policy", ["first", "paper"])


class Delivery(NamedTuple):
    order: str
    days: int
    priority: Decimal
    lines: tuple
    scope: tuple  # how far its names reach

    @property
    def is_urgent(self):
        return self.days <= 15


class Place(NamedTuple):
    product: str
    tone: str | None = None
    caliber: str | None = None
    part: tuple | None = None  # of a lot: its code and a number


def deliveries(book):
    boxes = {each.product: each.box for each in book.products}
    for order in book.orders:
        scope = ("project", order.project) if order.project else ("order", order.order)
        dates = [line.due_date or order.due_date for line in order.lines]
        for day in sorted(set(dates)):
            lines = tuple(
                replace(line, quantity=in_boxes(line.quantity, boxes.get(line.product)))
                for line, own in zip(order.lines, dates, strict=True)
                if own == day
            )
            yield Delivery(order.order, (day - TODAY).days, order.priority or 1, lines, scope)


def supply(book):
    """As {(place, the days until it is there): quantity}."""
    return {(Place(s.product, s.tone, s.caliber), None): s.quantity for s in book.stock} | {
        (Place(lot.product, part=(lot.lot, str(n))), (lot.date - TODAY).days): lot.quantity * share
        for lot in book.lots or ()
        for n, share in enumerate(lot.split)
    }


def weights(wanted):
    amounts = [float(sum(line.amount for line in each.lines)) for each in wanted]
    low, high = min(amounts), max(amounts)
    for each, amount in zip(wanted, amounts, strict=True):
        value = (amount - low + 0.001) / (high - low) if high > low else 1
        earliness = (365 - max(0, each.days) + 0.001) / 365
        yield (value + earliness) / 2 * float(each.priority)


def every_plan(wanted, free, laid=()):
    """As {(order, line): its place}."""
    if not wanted:
        yield {}
        return
    yield from every_plan(wanted[1:], free, laid)
    for placed, left, more in every_placement(wanted[0], wanted[0].lines, free, laid):
        for rest in every_plan(wanted[1:], left, more):
            yield placed | rest


def every_placement(delivery, lines, free, laid):
    """`laid` has the places of the lines that must match, each with its group."""
    if not lines:
        yield {}, free, laid
        return
    line = lines[0]
    names = {"tone": line.same_tone, "caliber": line.same_caliber}
    groups = [(kind, delivery.scope, name) for kind, name in names.items() if name]
    for (place, days), quantity in free.items():
        suits = line.tone in (None, place.tone) and line.caliber in (None, place.caliber)
        suits &= place.product == line.product and (days is None or days <= delivery.days)
        suits &= all(match(group[0], place, other) for group, other in laid if group in groups)
        if suits and quantity >= line.quantity:
            less = free | {(place, days): quantity - line.quantity}
            more = (*laid, *((group, place) for group in groups))
            for placed, *after in every_placement(delivery, lines[1:], less, more):
                yield {(delivery.order, line.line): place} | placed, *after


def match(kind, one, other):
    if one.part or other.part:
        return one == other
    return len({getattr(one, kind), getattr(other, kind)} - {None}) < 2


def scorer(book):
    wanted = list(deliveries(book))
    worth = {
        (each.order, each.lines[0].line): (each.priority * each.is_urgent, weight)
        for each, weight in zip(wanted, weights(wanted), strict=True)
    }
    homes = {
        (order.order, line.line): Place(line.product, shade.tone, shade.caliber)
        for order in book.orders
        for line in order.lines
        if (shade := order.reserved.get(line.line))
    }

    def score(plan):
        covered = [worth[line] for line in plan if line in worth]
        moved = sum(plan.get(line) != home for line, home in homes.items())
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
        (delivery.order.id, line.id): Place(line.product, part=(place.lot, place.key.caliber))
        if place.lot
        else Place(line.product, place.key.tone or None, place.key.caliber or None)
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
@settings(max_examples=150)
@given(book=matching_books() | matching_books(with_lots=True))
def test_with_boxes_groups_and_projects_the_plan_is_that_of_brute_force(backend, policy, book):
    _, moved, fewest = check_against_brute_force(book, backend, policy)
    assert moved == fewest or book.lots


@settings(max_examples=60)
@given(book=matching_books() | matching_books(with_lots=True))
def test_the_search_for_large_components_keeps_groups_and_finds_the_same(backend, book):
    with patch.object(search, "_SMALL", 0):
        check_against_brute_force(book, backend, "first")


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
@given(book=small_books() | matching_books())
def test_resolving_an_optimal_book_moves_nothing(backend, policy, book):
    site, _ = solve(book, backend, policy)
    again = site.handle(input_event("test", "again", ReallocationRequested()), "")
    assert again.events == [again.decision.resolve]
