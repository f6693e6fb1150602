"""What the plans for lots do to the portfolio. Each returns False if its event is stale."""

from relot.domain.inputs import LotClosed, LotPlanned
from relot.domain.outputs import Discrepancy
from relot.domain.portfolio import Portfolio
from relot.domain.stock.lot import LotPlan
from relot.engine.intake.stock import Time


def plan(portfolio: Portfolio, planned: LotPlanned, time: Time) -> bool:
    """A plan for a product that the lot does not have replaces those that it has."""
    name = planned.lot
    if _is_stale(portfolio, name, time):
        return False
    known = [lot for lot in portfolio.lots.named(name) if lot.plan]
    if all(lot.product != planned.product for lot in known):
        if dropped := ", ".join(lot.product for lot in known if not lot.closed):
            text = (
                f"Lot {name} is now planned for {planned.product}, so no more of {dropped} is "
                "expected of it. If it yields both, plan each product under a lot number of its "
                "own, or list both in the table of lots."
            )
            portfolio.report(Discrepancy("lot_replaced", text))
        for lot in known:
            portfolio.lots.forget(name, lot)
    portfolio.lots.plan(name, planned.product, _terms(portfolio, planned), time)
    return True


def take_export(portfolio: Portfolio, rows: list[LotPlanned], time: Time) -> None:
    """A row gives what is still to come of one product. A named lot has no other products."""
    named: dict[str, list[LotPlanned]] = {}
    for row in rows:
        named.setdefault(row.lot, []).append(row)
    for name, own in named.items():
        if _is_stale(portfolio, name, time):
            continue
        listed = {row.product: row.quantity for row in own}
        for lot in portfolio.lots.named(name):
            is_known = lot.plan or lot.product in listed
            if is_known and not (lot.closed or listed.get(lot.product)):
                portfolio.lots.close(name, lot.product, time)
        for row in own:
            if row.quantity:
                portfolio.lots.plan(name, row.product, _terms(portfolio, row), time, is_rest=True)


def close(portfolio: Portfolio, closed: LotClosed, time: Time) -> bool:
    """It is remembered even with no plan, which may be on its way."""
    name = closed.lot
    products = [lot.product for lot in portfolio.lots.named(name)]
    if time and _is_stale(portfolio, name, time):
        news = [portfolio.lots.note_earlier_closing(name, product, time) for product in products]
        return any(news)
    for product in products or [""]:
        portfolio.lots.close(name, product, time)
    return True


def report_unusable(portfolio: Portfolio) -> None:
    """Lots with no grade that no line can count on, once the lots and the orders are both in."""
    if not portfolio.stock.coming:
        return
    changes = portfolio.changes
    products = {product for _, product in changes.lots}
    products.update(line.product for order in changes.orders for line in order.lines)
    for product in sorted(
        products & portfolio.stock.coming.keys() & portfolio.placing.demand.keys()
    ):
        parts, lines = portfolio.stock.coming[product], portfolio.placing.demand[product]
        for name in dict.fromkeys(part.lot for part in parts if part.usable and not part.key.grade):
            lot = portfolio.lots[name, product]
            if not lot.is_doubted and all(line.grade for line in lines):
                grades = " or ".join(sorted({line.grade for line in lines}))
                text = (
                    f"Lot {name} of {product} has no grade, and every open line asks for grade "
                    f"{grades}, so none counts on it. Give the lot a grade, or set default_grade."
                )
                portfolio.lots.doubt_grade(name, lot, text)


def _terms(portfolio: Portfolio, planned: LotPlanned) -> LotPlan:
    grade, split = planned.grade or portfolio.rules.default_grade, tuple(planned.split or ())
    lot = portfolio.lots.get((planned.lot, planned.product))
    known = lot.plan if lot else None
    announced = known.announced if known and known.date == planned.date else portfolio.today
    return LotPlan(planned.quantity, announced, planned.date, grade, split)


def _is_stale(portfolio: Portfolio, name: str, time: Time) -> bool:
    times = portfolio.lots.all_planned, *(lot.time for lot in portfolio.lots.named(name))
    return any(time and later and time < later for later in times)
