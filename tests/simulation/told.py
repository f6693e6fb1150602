"""What relot has been told of the truth, and so what it may believe. No rule of relot's is here.

The truth is followed up to the latest fact that relot has heard of. Each earlier fact that it has
not heard of leaves room for an error of that fact's size, and no more.
"""

from collections import Counter, defaultdict, deque
from datetime import datetime
from math import inf
from typing import NamedTuple

from tests.simulation.truth import Fact, Truth, product_of, unheld

EXPORT = "import.completed"


class Heard(NamedTuple):
    fact: Fact
    time: datetime | None  # None if it had none that could be believed
    agreed: bool  # it is a count that found just what relot knew


class Told:
    def __init__(self, facts):
        self._facts, self._known = facts, 0
        self.truth = Truth()
        self._reports = {}  # fact: how many of its messages are still to come
        self._recent = defaultdict(list)  # product: its facts, since all of them had been told
        self._lost, self._erps_own = set(), set()
        self._heard = deque(maxlen=150)
        # Products with events that seem to be in another sequence than they were. EXPORT is all.
        self._muddled, self._doubted = set(), set()
        self.overruled = False  # the latest message was a loss that seems older than a count

    @property
    def has_heard_all(self):
        return not (self._reports or self._muddled)

    @property
    def is_caught_up(self):
        return self.has_heard_all and not self._doubted

    def hear(self, facts):
        """Returns those that are news."""
        for product, recent in list(self._recent.items()):
            if not any(fact in self._reports for fact in recent):
                del self._recent[product]
        self._follow(max((fact.number for fact in facts), default=-1))
        news, self.overruled = [fact for fact in facts if self.is_untold(fact)], False
        for fact in facts:
            if (left := self._reports.pop(fact, 1) - 1) > 0:
                self._reports[fact] = left
            # One figure does not show which of its changes were the ERP's own.
            self._erps_own |= fact.moved.keys() if fact.is_erps_own else set()
            if any(fact.moved[sublot] for sublot in self._erps_own & fact.moved.keys()):
                self._doubted |= fact.products
            if fact.is_stocktake:
                self._muddled, self._doubted = set(), set()
                self._reports = {f: n for f, n in self._reports.items() if f not in self._lost}
        return news

    def place(self, fact, time):
        """Notes where an event's time, or else its arrival, puts it among the others."""
        for other in self._heard:
            seems_later = not (time and other.time) or time >= other.time
            if seems_later != (fact.number > other.fact.number) and _clash(fact, other.fact):
                if other.agreed and not (seems_later or _reads(fact)):
                    self._doubted |= fact.products
                    self.overruled |= fact.moved[other.fact.counted[0]] < 0
                elif EXPORT in (fact.kind, other.fact.kind):
                    self._muddled.add(EXPORT)
                    self.overruled = False  # the export's lines may show that it lacks the load
                else:
                    self._muddled |= fact.products & other.fact.products
        if fact.kind == EXPORT:  # only its figures tell of a cancelled order's loads, if they can
            orders = self.truth.orders.values()
            loaded = {
                ln.product for o in orders if o.cancelled for ln in o.lines.values() if ln.gone
            }
            self._doubted |= set(filter(self._untold, loaded))
        if fact.kind == "stock.counted":
            (sublot,) = fact.counted
            earlier = [f for f in self._untold(product_of(sublot)) if f.number < fact.number]
            unheard = sum(f.moved.get(sublot, 0) for f in earlier)
            if unheard and unheard == -fact.moved[sublot]:  # it agrees with relot by chance
                self._doubted |= fact.products
        agreed = fact.kind == "stock.counted" and not any(fact.moved.values())
        self._heard.append(Heard(fact, time, agreed and self.is_sure_of(*fact.products)))

    def lose(self, fact):
        """Its message was rejected. Unless that comes again, only a stocktake sets relot right."""
        self._follow(fact.number)
        self._lost.add(fact)

    def is_untold(self, fact):
        return self._reports.get(fact) == fact.reports

    def is_sure_of(self, product):
        return not (self._is_muddled(product) or product in self._doubted or self._untold(product))

    def knows_order(self, name):
        untold = filter(self.is_untold, self._reports)
        return not self._muddled and not any(name in fact.orders for fact in untold)

    def may_have_relabelled(self, product):
        """Whether relot may know boxes by another code than they have, or has only just learnt."""
        return self._is_muddled(product) or any(f.relabel for f in self._recent.get(product, ()))

    def most(self, sublot):
        """That may be promised: the real boxes that are not held, and those of untold losses."""
        product = product_of(sublot)
        if self._is_muddled(product):
            return inf
        recent, ghosts, unsure = self._recent.get(product, ()), Counter(), set()
        is_behind = False
        for fact in recent:
            is_untold = self.is_untold(fact)
            is_behind |= is_untold
            if is_untold or (is_behind and _reads(fact)):
                unsure |= {name for _, name in fact.holds}
            if fact.relabel:
                old, new = fact.relabel
                ghosts[new] += ghosts[old] if is_untold else ghosts.pop(old, 0)
            if is_untold:
                ghosts.update({lost: -change for lost, change in fact.moved.items() if change < 0})
            elif fact.reports == 1:  # a poll has no time, so it may yet undo a count
                for counted in ghosts.keys() & fact.counted:
                    del ghosts[counted]
        holds = [q for name, q in self.truth.holds[sublot].items() if name not in unsure]
        return unheld(self.truth.boxes[sublot] + ghosts[sublot], holds)

    def least(self, sublot):
        """That relot must know to be there: the same, less the untold gains."""
        product = product_of(sublot)
        untold = self._untold(product)
        if self._is_muddled(product) or product in self._doubted:
            return 0
        if untold and any(fact.relabel or fact.holds for fact in self._recent[product]):
            return 0
        # What a count finds over does not outlast a poll that lacks it.
        unsure = {*untold, *(fact for fact in self._reports if fact.counted)}
        return self.truth.usable(sublot) - sum(max(f.moved.get(sublot, 0), 0) for f in unsure)

    def _follow(self, latest):
        for fact in self._facts[self._known : latest + 1]:
            self.truth.apply(fact)
            self._known, self._reports[fact] = fact.number + 1, fact.reports
            for product in fact.products:
                self._recent[product].append(fact)

    def _untold(self, product):
        return [fact for fact in self._recent.get(product, ()) if self.is_untold(fact)]

    def _is_muddled(self, product):
        return product in self._muddled or EXPORT in self._muddled


def _reads(fact):
    """The sublots on which its outcome depends. Pallets, loads and breakage only add up."""
    return fact.counted or fact.relabel or (tuple(fact.moved) if fact.holds else ())


def _clash(one, other):
    """Whether their sequence matters."""
    for a, b in (one, other), (other, one):
        if a.kind == EXPORT and (b.orders or b.moved):
            return True
        touched = {*b.moved, *((*(s for s, _ in b.holds), *b.lines.values()) if a.relabel else ())}
        if not touched.isdisjoint(_reads(a)):
            return True
    return False
