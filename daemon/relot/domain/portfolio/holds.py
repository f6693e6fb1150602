"""The verbs that change what is on hold."""

from datetime import UTC, date, datetime
from decimal import Decimal

from msgspec.structs import replace

from relot.domain.hold_history import Held, HoldHistory, HoldStep
from relot.domain.outputs import Discrepancy
from relot.domain.portfolio.stock import Stock
from relot.domain.rules import Rules
from relot.domain.stock import NO_HOLDS, SublotKey
from relot.domain.timeline import Movement
from relot.domain.values import ZERO

NO_TIME = datetime.min.replace(tzinfo=UTC)  # of a step whose event had none


class QualityHolds(Stock):
    def __init__(self, rules: Rules, today: date) -> None:
        super().__init__(rules, today)
        # By product, if a hold, a release or a relabel of it has had a time.
        self.hold_histories: dict[str, HoldHistory] = {}

    def held(self, product: str) -> Held:
        return {each.key: dict(each.holds) for each in self.shelves.get(product, ()) if each.holds}

    def history_with(self, step: HoldStep) -> HoldHistory:
        """What `set_holds` takes. A step with no time comes after all others on its sublots."""
        product, time = step.key.product, None if step.time == NO_TIME else step.time
        if (history := self.hold_histories.get(product)) is None:
            history = HoldHistory(list(self.held(product).items()), [], self.forgotten_until)
        step = replace(step, on_hand=self.on_hand_at(step.key, time))
        if step.to:
            step.on_hand_to = self.on_hand_at(step.to, time)
        if not time:
            own = {step.key, step.to or step.key}
            times = (each.time for each in history.steps if each.key in own or each.to in own)
            step.time, step.is_timed = max(times, default=NO_TIME), False
        return history.with_step(step)

    def set_holds(self, product: str, history: HoldHistory) -> None:
        if history.steps[-1].time != NO_TIME:
            self.hold_histories[product] = history
            self.changes.hold_histories[product] = None
        was, now = self.held(product), history.held()
        for key in sorted(was.keys() | now.keys()):
            if was.get(key) != now.get(key):
                # A hold may overtake its sublot's classification, so an unknown one is made empty.
                sublot = self.sublot(key)
                self.restock(sublot, sublot.on_hand, now.get(key, NO_HOLDS))

    def doubt_hold(self, key: SublotKey, why: str) -> None:
        self.doubt(Discrepancy("unsure_hold", f"{key} {why}. Send what is held of it now."))

    def forget_movements(self, before: datetime) -> None:
        super().forget_movements(before)
        for product, history in list(self.hold_histories.items()):
            if (recent := history.since(before)) is not history:
                self.changes.hold_histories[product] = None
                self.hold_histories[product] = recent
                if not recent.steps:
                    self._note_forgotten(recent.forgotten_until)
                    del self.hold_histories[product]

    def _forget_all_movements(self) -> None:
        super()._forget_all_movements()
        self.changes.hold_histories |= dict.fromkeys(self.hold_histories)
        self.hold_histories = {}

    def _insert(self, key: SublotKey, movement: Movement) -> None:
        """A late movement changes what a later release or relabel found, and so what is held."""
        history = self.hold_histories.get(key.product)
        later = history.after(movement.time) if history else []
        steps = [s for s in later if s.is_timed and (s.to or (s.kind == "release" and s.quantity))]
        before = [self._found_by(step) for step in steps]
        super()._insert(key, movement)
        for step, (own, other) in zip(steps, before, strict=True):
            now, now_other = self._found_by(step)
            step.on_hand += now - own
            step.on_hand_to += now_other - other
        if history and steps:
            self.set_holds(key.product, history)
            is_lost = movement.quantity and movement.time < (self.all_counted or movement.time)
            if is_lost and history.holds_all_of(key) and any(step.key == key for step in steps):
                self.doubt_hold(key, "had more or less than relot knew when its hold was changed")

    def _found_by(self, step: HoldStep) -> tuple[Decimal, Decimal]:
        if not step.to:
            return self.on_hand_at(step.key, step.time), ZERO
        timeline, just_before = self.timelines.get(step.key), step.time - step.time.resolution
        later = timeline.after(just_before) if timeline else []
        moved = (each.quantity for each in later if (each.time, each.to) == (step.time, step.to))
        return next(moved, ZERO), self.on_hand_at(step.to, just_before)
