"""Which deliveries are being picked, and whether they kept their sublots."""

from collections import Counter


class Locks:
    """`lock_broken` names only the order. Of one with several deliveries, a lock may be unsure."""

    def __init__(self, ledger):
        self._ledger = ledger
        self._sure, self._unsure = set(), set()

    def __contains__(self, delivery):
        return delivery in self._sure or delivery in self._unsure

    def check(self, cause, was, now, broken):
        """`was` and `now` are each the deliveries and the reservations."""
        ledger, (deliveries, held) = self._ledger, now
        own = ledger.edited | {cause and cause["data"].get("order")}
        self._check_others(cause, was, now, broken, own)
        for (name, day), picked in ledger.locked.items():
            for number, sublot in picked.items() if name not in broken else ():
                assert held.get(f"{name}/{number}", [0])[0] == sublot, "the pick was not followed"
            self._sure.add((name, day))
        for name in ledger.edited | broken | {ledger.unlocked}:
            locked = {key for key in self._sure | self._unsure if key[0] == name}
            old, new = ({key for key in keys if key[0] == name} for keys in (was[0], deliveries))
            is_single, was_sure = len(old) == len(new) == 1, bool(locked & self._sure)
            self._sure -= locked
            self._unsure -= locked
            if not locked or name == ledger.unlocked or (is_single and name in broken):
                continue
            (self._sure if is_single and was_sure and old == new else self._unsure).update(new)
        served = {key for key, needs in deliveries.items() if needs.keys() & held.keys()}
        assert self._sure & deliveries.keys() <= served, "a lock is gone, and is not reported"
        self._sure &= served
        self._unsure &= served

    def _check_others(self, cause, was, now, broken, own):
        (deliveries, before), (still_open, held) = was, now
        kind = cause and cause["type"].removeprefix("relot.")
        load = Counter()
        for line in (line for key in deliveries if key in self for line in deliveries[key]):
            load[before[line][0]] += before[line][1]
        for key in self._sure & still_open.keys():
            lines = {line: before[line] for line in deliveries[key]}
            if key[0] in own or kind == "stock.relabelled":
                continue
            if key[0] not in broken:
                assert lines.items() <= held.items(), f"the lock of {key} did not hold"
        is_contested = kind in ("order.locked", "order.shipped", "shipment.reversed")
        if not (is_contested or kind in ("stock.relabelled", "import.completed")):
            for name in broken - own:
                lines = [line for key in deliveries if key[0] == name for line in deliveries[key]]
                sublots = {before[line][0] for line in lines if line in before}
                is_short = any(load[sublot] > self._ledger.usable(sublot) for sublot in sublots)
                assert is_short, f"the lock of {name} need not have broken"
