"""One product's quality holds, in the sequence of the events' times and not of their arrival.

It spans the product, as a relabel takes holds from one sublot to another.
"""

from bisect import bisect_right
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from relot.domain import limits
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

Held = dict[SublotKey, dict[str, Decimal | None]]  # each sublot's holds

_time = attrgetter("time")


class HoldStep(Struct, omit_defaults=True, gc=False):
    time: datetime
    kind: Literal["hold", "release", "relabel"]
    key: SublotKey
    name: str = ""
    quantity: Decimal | None = None
    to: SublotKey | None = None
    # What the two sublots had just before. A late movement corrects these.
    on_hand: Decimal = ZERO
    on_hand_to: Decimal = ZERO
    # How many of their events with the very same time had arrived before.
    ties: int = 0
    ties_to: int = 0
    is_doubted: bool = False  # it found no goods, and that has been reported
    is_timed: bool = True  # or else `time` only says where it goes among the others


class HoldHistory(Struct, omit_defaults=True):
    start: list[tuple[SublotKey, dict[str, Decimal | None]]] = []  # before the first step
    steps: list[HoldStep] = []
    forgotten_until: datetime | None = None

    def after(self, time: datetime) -> list[HoldStep]:
        return self.steps[bisect_right(self.steps, time, key=_time) :]

    def remembers(self, time: datetime) -> bool:
        return self.forgotten_until is None or time >= self.forgotten_until

    def with_step(self, step: HoldStep) -> "HoldHistory":
        """Equal times go by arrival."""
        index = bisect_right(self.steps, step.time, key=_time)
        steps = [*self.steps[:index], step, *self.steps[index:]]
        return replace(self, steps=steps)._without(len(steps) - limits.HOLD_STEPS_PER_PRODUCT)

    def since(self, time: datetime) -> "HoldHistory":
        return self._without(bisect_right(self.steps, time, key=_time))

    def held(self) -> Held:
        return self.replay()[0]

    def replay(self) -> tuple[Held, list[HoldStep]]:
        """Also the steps that could not put a quantity to a hold on all, for want of goods."""
        held, blind = {key: dict(holds) for key, holds in self.start}, []
        for step in self.steps:
            holds, is_sure = held.setdefault(step.key, {}), True
            if step.to:
                is_sure = _take_along(step, held.pop(step.key), held.setdefault(step.to, {}))
            elif step.kind == "hold":
                holds[step.name] = step.quantity
            elif step.name in holds:
                is_sure = _release(step, holds)
            if not is_sure:
                blind.append(step)
        return {key: holds for key, holds in held.items() if holds}, blind

    def _without(self, oldest: int) -> "HoldHistory":
        if oldest <= 0:
            return self
        old, steps = self.steps[:oldest], self.steps[oldest:]
        until = max(old[-1].time, self.forgotten_until or old[-1].time)
        return HoldHistory(list(replace(self, steps=old).held().items()), steps, until)


def _release(release: HoldStep, holds: dict[str, Decimal | None]) -> bool:
    """False if the goods are not known yet, so that all of them stay held."""
    was = holds[release.name] or release.on_hand
    if release.quantity is None or ZERO < was <= release.quantity:
        del holds[release.name]
    elif was > ZERO:
        holds[release.name] = was - release.quantity
    else:
        return False
    return True


def _take_along(
    relabel: HoldStep, moving: dict[str, Decimal | None], there: dict[str, Decimal | None]
) -> bool:
    """False if the held goods are not known yet, so that those that they join are held too."""
    is_merge, is_known = relabel.on_hand_to > ZERO, relabel.on_hand > ZERO
    for name, quantity in moving.items():
        # Goods that were there already stay in use, so a hold on all becomes one on what is moved.
        if quantity is None and is_merge and is_known:
            quantity = relabel.on_hand
        other = there.get(name, ZERO)
        there[name] = None if quantity is None or other is None else quantity + other
    return is_known or not is_merge or None not in moving.values()
