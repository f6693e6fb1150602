"""What past lots tell about the next: how it will split, and how late it will come.

A product's own lots count for one each, and the whole plant's for five in all. So a product with
little history leans on the plant, and one with much speaks for itself.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from relot.domain.stock.lot import Lot, PastLot
from relot.domain.values import ZERO

PLANT = ""  # no product has this code

_SUBLOTS = 4  # the largest of a lot. The rest are too small to plan on
_KEPT_BY_PRODUCT, _KEPT_BY_PLANT = 20, 200
_PLANT_COUNTS_FOR = 5
_FEWEST = 5  # a plant that has had fewer lots is taken to have had usual ones too

_USUAL = PastLot((0.5, 0.7, 0.8, 0.8), 0)


class Experience:
    def __init__(self) -> None:
        self.past: dict[str, list[PastLot]] = {}  # by product, the oldest first
        self._plant: dict[int, list[float]] = {}  # each figure of the plant's lots, sorted

    def learn(self, lot: Lot) -> bool:
        """What a lot tells replaces what it told before. False if that is the same."""
        old, new = lot.lesson, _lesson(lot)
        if old == new:
            return False
        for name, kept in (lot.product, _KEPT_BY_PRODUCT), (PLANT, _KEPT_BY_PLANT):
            past = list(self.past.get(name, ()))
            if old is None and new:
                past.append(new)
            elif old in past:  # or it has made way for later lots
                at = max(n for n, each in enumerate(past) if each == old)
                past[at : at + 1] = [new] if new else []
            self.past[name] = past[-kept:]
        lot.lesson, self._plant = new, {}
        return True

    def split(self, product: str) -> tuple[Decimal, ...]:
        """Shares that three lots in five have reached or beaten."""
        totals = [self._quantile(product, n, 0.4) or 0 for n in range(_SUBLOTS)]
        shares = (Decimal(f"{more - less:.3f}") for less, more in pairwise([0, *totals]))
        return tuple(sorted((share for share in shares if share > 0), reverse=True))

    def days_late(self, product: str, at_least: int) -> int:
        """The median, of the lots that were at least as late as this one is already."""
        found = self._quantile(product, _SUBLOTS, 0.5, lambda days: days >= at_least)
        return at_least + (at_least > 0) if found is None else int(found)

    def _quantile(
        self,
        product: str,
        figure: int,
        fraction: float,
        counts: Callable[[float], bool] = lambda _: True,
    ) -> float | None:
        if figure not in self._plant:
            values = _figures(self.past.get(PLANT, ()), figure)
            values = sorted(values + _figures([_USUAL] * (_FEWEST - len(values)), figure))
            self._plant[figure] = [values[len(values) * (2 * n + 1) // 40] for n in range(20)]
        weighed = [(value, _PLANT_COUNTS_FOR / 20) for value in self._plant[figure]]
        weighed += [(value, 1.0) for value in _figures(self.past.get(product, ()), figure)]
        weighed = sorted(pair for pair in weighed if counts(pair[0]))
        wanted = fraction * sum(weight for _, weight in weighed)
        reached = accumulate(weight for _, weight in weighed)
        return next(
            (v for (v, _), sum_ in zip(weighed, reached, strict=True) if sum_ >= wanted), None
        )


def _lesson(lot: Lot) -> PastLot | None:
    """None if it has given nothing."""
    plan, day = lot.plan, lot.classified_on
    given = [(size, grade) for grade, own in lot.sizes.items() for size in own.values() if size > 0]
    if not given:
        return None
    wanted = plan.grade if plan else max(given)[1]
    sizes = sorted((size for size, grade in given if grade == wanted), reverse=True)
    sizes = [*sizes, *[ZERO] * _SUBLOTS][:_SUBLOTS]
    whole = max(plan.quantity if plan else ZERO, lot.classified, sum(size for size, _ in given))
    # A plan that came after its date says nothing about how good dates are.
    late = max(0, (day - plan.date).days) if plan and day and plan.announced < plan.date else None
    return PastLot(tuple(round(float(size / whole), 3) for size in accumulate(sizes)), late)


def _figures(past: Sequence[PastLot], figure: int) -> list[float]:
    """The shares are numbered from 0, and the days late come after them."""
    if figure < _SUBLOTS:
        return [lot.shares[figure] for lot in past]
    return [lot.days_late for lot in past if lot.days_late is not None]
