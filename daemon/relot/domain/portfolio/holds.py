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
        step = replace(step, ties=self.ties(step.key, time))
        step.ties_to = self.ties(step.to, time) if step.to else 0
        step.on_hand, step.on_hand_to = self._found_by(step, time)
        if not time:
            own = {step.key, step.to or step.key}
            times = (each.time for each in history.steps if each.key in own or each.to in own)
            step.time, step.is_timed = max(times, default=NO_TIME), False
        return history.with_step(step)

    def set_holds(self, product: str, history: HoldHistory) -> None:
        if history.steps[-1].time != NO_TIME:
            self.hold_histories[product] = history
            self.changes.hold_histories[product] = None
        was, (now, blind) = self.held(product), history.replay()
        for key in sorted(was.keys() | now.keys()):
            if was.get(key) != now.get(key):
                # A hold may overtake its sublot's classification, so an unknown one is made empty.
                sublot = self.sublot(key)
                self.restock(sublot, sublot.on_hand, now.get(key, NO_HOLDS))
        for step in blind:
            key = self.names_since(step.to or step.key, step.time if step.is_timed else None)[-1]
            if key in now and not step.is_doubted:
                step.is_doubted = True
                self.doubt_hold(key, "stays held whole, as relot knew of no goods under its hold")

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
        before = [self._found_by(step, step.time) for step in steps]
        super()._insert(key, movement)
        for step, (own, other) in zip(steps, before, strict=True):
            now, now_other = self._found_by(step, step.time)
            step.on_hand += now - own
            step.on_hand_to += now_other - other
        if history and steps:
            self.set_holds(key.product, history)

    def _found_by(self, step: HoldStep, time: datetime | None) -> tuple[Decimal, Decimal]:
        there = self.on_hand_at(step.to, time, step.ties_to) if step.to else ZERO
        return self.on_hand_at(step.key, time, step.ties), there
