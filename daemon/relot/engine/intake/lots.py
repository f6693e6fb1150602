"""What the plans for lots do to the portfolio. Each returns False if its event is stale."""

from relot.domain.inputs import LotClosed, LotPlanned
from relot.domain.lots import LotPlan
from relot.domain.portfolio import Portfolio
from relot.engine.intake.stock import Time


def plan(portfolio: Portfolio, planned: LotPlanned, time: Time, is_rest: bool = False) -> bool:
    if _is_stale(portfolio, planned.lot, time):
        return False
    grade, split = planned.grade or portfolio.rules.default_grade, tuple(planned.split or ())
    known = portfolio.planned_lot(planned.lot)
    is_same_date = known and known.plan and known.plan.date == planned.date
    announced = known.plan.announced if known and known.plan and is_same_date else portfolio.today
    terms = LotPlan(planned.quantity, announced, planned.date, grade, split)
    portfolio.plan_lot(planned.lot, planned.product, terms, time, is_rest)
    return True


def close(portfolio: Portfolio, closed: LotClosed, time: Time) -> bool:
    if time and _is_stale(portfolio, closed.lot, time):
        is_known = portfolio.planned_lot(closed.lot) is not None
        return is_known and portfolio.note_earlier_closing(closed.lot, time)
    portfolio.close_lot(closed.lot, time)
    return True


def _is_stale(portfolio: Portfolio, name: str, time: Time) -> bool:
    lot = portfolio.planned_lot(name)
    return any(
        time and later and time < later for later in (lot and lot.time, portfolio.all_planned)
    )
