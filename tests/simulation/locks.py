"""Which lines are being picked, and whether a lock that broke had a real cause."""

from collections import Counter

from tests.simulation import matching
from tests.simulation.truth import product_of
from tests.simulation.yard import PRODUCTS

_ENDS_A_LOCK = "order.committed", "order.cancelled", "order.held", "shipment.reversed"


class Locks:
    """A line is `sure` to be locked if relot knew its order, and nothing has changed that since."""

    def __init__(self, told, has_lapsed):
        self._told, self._has_lapsed = told, has_lapsed
        self.sure = set()
        self._orders = set()  # that may have a lock on any of their lines
        self._latest = {}  # by order, the number of its latest pick or putting back

    def __contains__(self, delivery):
        return delivery[0] in self._orders

    def check(self, facts, before, held, broken, seen):
        """`before` is what each line that the decision changed had held."""
        told, picks, changed = self._told, {}, set()
        for fact in facts:
            names = set(map(_order, fact.lines))
            if fact.kind in ("order.locked", "order.unlocked"):
                (name,) = names
                is_latest = fact.number > self._latest.get(name, -1)
                self._latest[name] = max(fact.number, self._latest.get(name, -1))
                picks |= fact.lines if fact.kind == "order.locked" else {}
                if fact.kind == "order.unlocked" or not is_latest:
                    changed.add(name)
                if fact.kind == "order.unlocked" and is_latest:
                    self._orders.discard(name)
            elif fact.kind in _ENDS_A_LOCK:
                changed |= fact.orders.keys()
            elif fact.loaded and any(
                (before.get(line, held.get(line)) or [None])[0] != sublot
                for line, sublot in fact.lines.items()
            ):
                changed |= names
        self._orders |= set(map(_order, picks))
        was = {line: own for line, own in (held | before).items() if own} if broken else {}
        for name in broken - changed:
            seen["broken locks checked"] += 1
            assert self._had_cause(name, was, picks), f"the lock of {name} need not have broken"
        for line in before.keys() & self.sure - picks.keys():
            sublot, name = before[line][0], _order(line)
            if name not in changed | broken and told.knows_order(name) and told.truth.need(line):
                is_kept = held.get(line, [None])[0] == sublot
                assert is_kept or told.may_have_relabelled(product_of(sublot)), (
                    f"the lock of {line} did not hold"
                )
        for line, sublot in picks.items():
            name = _order(line)
            if name in changed | broken or not (told.knows_order(name) and told.truth.need(line)):
                changed.add(name)
            elif not told.may_have_relabelled(product_of(sublot)) and told.is_caught_up:
                assert held.get(line, [None])[0] == sublot, "the pick was not followed"
        for name in {*map(_order, before), *broken} & self._orders:
            is_single = len(told.truth.open.get(name, ())) == 1 and told.knows_order(name)
            if (name in broken and is_single) or not any(_order(line) == name for line in held):
                self._orders.remove(name)
        self.sure = {
            line
            for line in self.sure | picks.keys()
            if line in held and _order(line) not in changed | broken
        }

    def _had_cause(self, name, was, picks):
        """The order is not as relot knows it, or locks ask more of a sublot than it may have."""
        told = self._told
        if not told.knows_order(name) or name not in told.truth.open:
            return True
        if told.truth.orders[name].credit_hold:
            return True
        for delivery, needs in told.truth.open[name].items():
            if needs.keys() & picks.keys() and self._has_lapsed(delivery):
                return True
            if needs.keys() & picks.keys() and needs.keys() - picks.keys() - was.keys():
                return True  # it has got another line since, which may find no stock
        claims = {line: own for line, own in was.items() if _order(line) in self._orders}
        claims |= {line: (sublot, None) for line, sublot in picks.items()}
        if self._cannot_match(name, claims):
            return True
        load, own = Counter(), set()
        for line, (sublot, quantity) in claims.items():
            need = told.truth.need(line)
            if _order(line) == name:
                own.add(sublot)
                if line in picks and not (need and need.takes(sublot)):
                    return True
            if told.knows_order(_order(line)):
                load[sublot] += need.quantity if need else 0
            else:
                load[sublot] += max(quantity or 0, need.quantity if need else 0)
        return any(
            load[sublot] > told.least(sublot) or told.may_have_relabelled(product_of(sublot))
            for sublot in own
        )

    def _cannot_match(self, name, claims):
        """With another lock or with what was laid, for all that relot can know."""
        told, truth = self._told, self._told.truth
        own = matching.reserved(truth, {ln: c for ln, c in claims.items() if _order(ln) == name})
        if not any(need.groups for needs in truth.open[name].values() for need in needs.values()):
            return False
        if not told.is_caught_up or any(map(told.may_have_relabelled, PRODUCTS)):
            return True
        locked, laid = matching.reserved(truth, claims), matching.laid(truth)
        return any(len(locked[group] | laid.get(group, set())) > 1 for group in own)


def _order(line):
    return line.partition("/")[0]
