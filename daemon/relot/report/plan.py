"""A solved book, as figures and DataFrames."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from relot.domain.book import Book
from relot.domain.orders import Delivery
from relot.domain.rules import Rules
from relot.domain.stock.products import Packing
from relot.domain.values import ZERO
from relot.engine.offline import solve_book
from relot.engine.shortage.causes import short_lines
from relot.optimizer.solve import Optimizer
from relot.report import listings, months
from relot.report.before import before_of


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """`summary` is what summary.json holds. docs/guides/report.md lists the tables' columns."""

    summary: dict[str, Any]
    reservations: pd.DataFrame
    orders: pd.DataFrame
    before: pd.DataFrame
    after: pd.DataFrame
    comparison: pd.DataFrame
    moves: pd.DataFrame
    shortages: pd.DataFrame
    short_lines: pd.DataFrame
    atp: pd.DataFrame
    firing_list: pd.DataFrame
    packing: dict[str, Packing] = field(default_factory=dict)  # of the products that have a box

    def __repr__(self) -> str:
        return "<Plan: {served:,} of {orders:,} orders served, {status}>".format_map(self.summary)


def make_plan(book: Book, rules: Rules, today: date, optimizer: Optimizer) -> Plan:
    site, decided = solve_book(book, rules, today, optimizer)
    portfolio, resolve = site.portfolio, decided.decision.resolve
    assert resolve, "an import ends in a full re-solve"
    deliveries = sorted(portfolio.orders.deliveries(), key=lambda each: each.arrival)
    served = {each for each in deliveries if each.served}
    before = before_of(portfolio)
    old, new = months.service(deliveries, before.complete), months.service(deliveries, served)
    moves = listings.moves(deliveries, before)
    short = [(o, line) for o in deliveries if o.waiting for line in short_lines(site.decider, o)]
    summary = {
        "today": today,
        "orders": len(deliveries),
        "urgent": sum(each.urgent for each in deliveries),
        "beyond_horizon": sum(not (each.in_horizon or each.suspended) for each in deliveries),
        "expected": portfolio.tally.of("expected"),
        "at_risk": portfolio.tally.of("at_risk"),
        "needs_date": portfolio.tally.of("needs_date"),
        "left_out": book.left_out,
        "warnings": [found.message for found in decided.decision.discrepancies],
        **_service(served),
        "objective": resolve.objective,
        "bound": resolve.bound,
        "gap": resolve.gap,
        "status": resolve.status,
        "error": resolve.error,
        "solver": resolve.solver,
        "seconds": resolve.seconds,
        "urgent_proven": resolve.urgent_proven,
        "urgent_feasible": resolve.urgent_feasible,
        # The engine's count would leave out lines that the export has on a sublot that is gone.
        "moves": int((moves["action"] == "move").sum()),
        "gained": len(served - before.complete),
        "lost": len(before.complete - served),
        "before": {
            "basis": before.basis,
            **_service(before.complete),
            "explanation": before.explanation,
        },
        "rules": {
            name: getattr(rules, name)
            for name in ("p1", "planning_days", "delivery_days", "urgent_policy")
        },
    }
    return Plan(
        summary=summary,
        reservations=listings.reservations(deliveries),
        orders=listings.outcomes(deliveries, before, today),
        before=old,
        after=new,
        comparison=months.comparison(old, new),
        moves=moves,
        shortages=listings.shortages(portfolio, short),
        short_lines=listings.short_lines(short),
        atp=listings.atp(portfolio),
        firing_list=listings.firing(portfolio),
        packing={name: own for name, own in portfolio.products.items() if own.box},
    )


def _service(complete: set[Delivery]) -> dict[str, object]:
    return {
        "served": len(complete),
        "urgent_served": sum(each.urgent for each in complete),
        "amount": sum((each.amount for each in complete), ZERO),
    }
