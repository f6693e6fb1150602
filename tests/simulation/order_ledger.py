"""What the input events alone say about one order. It uses none of relot's code."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple


class Need(NamedTuple):
    """What a line has still to ship. A code of None is no requirement."""

    quantity: Decimal
    product: str
    tone: str | None
    caliber: str | None
    grade: str

    def takes(self, sublot):
        return all(
            code in (None, has) for code, has in zip(self[1:], sublot.split("/"), strict=True)
        )


@dataclass
class Line:
    terms: dict | None = None  # None if the order does not have the line, or no longer
    shipments: list = field(default_factory=list)  # [(time, quantity, sublot)], by time
    grade: str = ""  # that was last asked for
    rests: dict = field(default_factory=dict)  # time: the total that "all the rest" made up
    picked: object = None  # the time of the latest lock that named it

    @property
    def shipped(self):
        return sum(quantity for _, quantity, _ in self.shipments)

    @property
    def ordered(self):
        return Decimal(self.terms["quantity"]) if self.terms else 0

    @property
    def is_goods(self):
        return not self.terms or self.terms.get("stocked", True)

    @property
    def left(self):
        return max(self.ordered - max(self.shipped, 0), 0) if self.is_goods else 0

    @property
    def source(self):
        """The sublot that the rest must come from."""
        return next(iter(self.sources())) if self.shipped > 0 else None

    def until(self, time):
        return [shipment for shipment in self.shipments if not time or shipment[0] <= time]

    def sources(self, time=None):
        """What had left each sublot by then, and had not come back. The latest is first."""
        gone, shipments = Counter(), self.until(time)
        for _, quantity, sublot in shipments:
            gone[sublot] += quantity
        return {s: gone[s] for _, quantity, s in shipments[::-1] if quantity > 0 and gone[s] > 0}

    def follows(self, old, new):
        return new.split("/")[3] in (old.split("/")[3], self.grade)

    def need(self):
        asked = map(self.terms.get, ("product", "tone", "caliber", "grade"))
        return Need(self.left, *(self.source.split("/") if self.source else asked))


@dataclass
class Order:
    state: str = "unknown"  # or open, shipped or cancelled
    version: int | None = None
    priority: int = 1
    due_date: str | None = None
    lines: dict = field(default_factory=dict)  # by (number, product)
    credit_hold: bool = False
    times: dict = field(default_factory=dict)  # of the latest event on each subject
    is_cancelled: bool = False  # since its latest terms, even if it had shipped by then
    deliveries: dict = field(default_factory=dict)  # date: {number: need}
    former: list = field(default_factory=list)  # [(until, {(number, sublot, ordered)})]

    def regroup(self):
        self.deliveries = {}
        for (number, _), line in self.lines.items():
            if self.state == "open" and line.left:
                day = date.fromisoformat(line.terms.get("due_date") or self.due_date)
                self.deliveries.setdefault(day, {})[number] = line.need()
        if self.state == "open" and not self.deliveries:
            has_shipped = any(line.shipped for line in self.lines.values())
            self.state = "shipped" if has_shipped else "unknown"

    def line_named(self, number, product):
        """Of two with one number, it is the one that is still to ship, or at least ordered."""
        named = [key for key in self.lines if key[0] == number and product in (None, key[1])]
        named.sort(key=lambda key: (bool(self.lines[key].left), bool(self.lines[key].ordered)))
        return named[-1] if named else None

    def had_all_shipped(self, time):
        lines = (line for line in self.lines.values() if line.is_goods)
        return all(sum(q for _, q, _ in line.until(time)) >= line.ordered for line in lines)

    def held_at(self, time):
        """Empty if it still holds the same."""
        return next((held for until, held in self.former[-5:] if time and time < until), set())

    def took_from(self, key, sublot, time):
        """The warehouse's own word on a line stands for all that it was told before."""
        for until, held in self.former:
            for each in [h for h in held if time < until and (h[0], h[1].split("/")[0]) == key]:
                held.remove(each)
                held.add((each[0], sublot, each[2]))

    def has_later(self, subject, time):
        return time and time < (self.times.get(subject) or time)

    def takes_turn(self, subject, time):
        if self.has_later(subject, time):
            return False
        self.times[subject] = time
        return True

    def commit(self, data, time, reopens=False):
        """True if the terms were taken."""
        had_version = self.version is not None
        if self._is_stale(data.get("version"), time):
            return False
        is_newer = "version" in data and (
            had_version or any(ln.ordered for ln in self.lines.values())
        )
        is_later = time and (not self.is_cancelled or time >= self.times["cancellation"])
        if not (reopens or is_newer or is_later or self.state in ("open", "unknown")):
            self.version = data.get("version", self.version)
            return False
        self.version = data.get("version", self.version)
        self.takes_turn("terms", time)
        old, self.lines = self.lines, {}
        for terms in data["lines"]:
            key = terms["line"], terms["product"]
            self.lines[key] = replace(
                old.pop(key, Line()), terms=terms, grade=terms.get("grade", "")
            )
        self.lines |= {key: replace(line, terms=None) for key, line in old.items() if line.shipped}
        self.due_date, self.priority = data["due_date"], data["priority"]
        self.state, self.is_cancelled, self.times["absence"] = "open", False, None
        self.regroup()
        return True

    def cancel(self, version, time, is_absent=False):
        """`is_absent` if that is only inferred, as a complete export lacks the order."""
        if self._is_stale(version, time):
            return
        self.times["absence"] = time if is_absent else None
        self.version = self.version if version is None else version
        self.takes_turn("terms", time)
        self.times["cancellation"], self.is_cancelled = time, True
        self.state = "shipped" if self.state == "shipped" else "cancelled"
        self.regroup()

    def _is_stale(self, version, time):
        if version is None:
            return self.has_later("terms", time)
        return self.version is not None and version <= self.version
