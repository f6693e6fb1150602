"""A small, tight plant. Things happen in it in true time, and its senders tell relot as they do."""

from collections import defaultdict
from decimal import Decimal

from tests.simulation import dock, office, yard
from tests.simulation.erp import SHAPES, Erp
from tests.simulation.senders import WEATHERS, Senders
from tests.simulation.truth import Fact, Truth, product_of

MIX = {
    office.take_order: 14,
    office.edit: 9,
    office.cancel: 2,
    office.check_credit: 3,
    office.request: 1,
    dock.pick: 10,
    dock.put_back: 2,
    dock.ship: 14,
    dock.reverse: 3,
    yard.classify: 20,
    yard.count: 10,
    yard.adjust: 5,
    yard.hold: 3,
    yard.release: 6,
    yard.relabel: 4,
}
BY_EVENTS = MIX | {office.export: 1}
WITH_PLANS = BY_EVENTS | {yard.plan: 10, yard.close: 1}
TRADE = {office.define: 2, office.regroup: 3}  # to add to a mix that is told by events
POLLED = MIX | {lambda plant: plant.erp.poll(): 25}


class Plant:
    """One site. With a `shape`, it has a polled ERP whose tables are of that shape."""

    def __init__(self, site, rng, mix=BY_EVENTS, shape=None, weathers=WEATHERS):
        self.rng, self.mix, self._weathers = rng, mix, weathers
        self.is_in_trade = office.define in mix
        self.truth, self.facts = Truth(), []
        self.senders = Senders(site, rng)
        self.erp = shape and Erp(self, SHAPES[shape])
        self._erp_changes_stock = shape and yard.adjust in mix and rng.random() < 0.4
        self.has_versions = not shape and rng.random() < 0.6
        self.sublots = defaultdict(dict)  # by product, the codes that have been in use
        self.reserved = {}  # line: (sublot, quantity), as relot last published it
        self.picked = {}  # line: sublot
        self.loads = []  # that may yet be refused, as (line, quantity)
        self.is_informed = False  # relot cannot have changed a reservation since
        self.today = None
        self._spell = 0, 0  # its first fact, and the happenings that are left of it

    def hear(self, reserved, broken=(), is_current=False):
        """What relot has published. Picking stops for the orders whose locks are broken."""
        self.reserved, self.is_informed = reserved, is_current and self.senders.is_idle
        self.picked = {
            line: sublot
            for line, sublot in self.picked.items()
            if line in reserved and line.partition("/")[0] not in broken
        }

    def lines(self, count, today):
        """What reaches relot over so many happenings. It stops early when a spell has ended."""
        self.turn_to(today)
        if not self._spell[1]:
            self._begin_spell()
        for _ in range(min(count, self._spell[1])):
            self.play_one()
            self._spell = self._spell[0], self._spell[1] - 1
        if not self._spell[1]:
            self.catch_up()
        return self.senders.take()

    def play_one(self):
        self.rng.choices(list(self.mix), list(self.mix.values()))[0](self)

    def turn_to(self, today):
        if today != self.today:
            self.today = today
            self.senders.turn_to(today)
            if self.erp:
                self.erp.begin_day()

    def happen(self, fact, sender, data):
        self.record(fact)
        if self.erp:
            self.erp.share(fact, sender, data)
        else:
            self.senders.send(sender, fact.kind, data, [fact])

    def record(self, fact):
        fact.number = len(self.facts)
        self.facts.append(fact)
        self.truth.apply(fact)
        self.is_informed = False
        for sublot in fact.moved:
            self.sublots[product_of(sublot)][sublot] = None
        return fact

    def catch_up(self):
        if self.erp:
            self.erp.catch_up()
        self.senders.flush()

    def quantity(self, low, high):
        """A poll cannot tell two movements of one size apart, so beside an ERP they all differ."""
        steps = 100_000 if self.erp else 2
        return Decimal(self.rng.randint(low * steps, high * steps)) / steps

    def _begin_spell(self):
        """A spell has one weather: how late its messages are, and which clocks are wrong."""
        rng, was_unruly = self.rng, self.senders.has_wrong_clocks
        if self.erp:  # the warehouse has one clock, and the ERP needs none
            self.senders.begin("calm", one_clock=True)
            self.erp.poll()
            if self._erp_changes_stock:
                self._count_beside_the_erp(self.facts[self._spell[0] :])
        else:
            if was_unruly:
                self.senders.begin("calm")
                self._take_stock(self.facts[self._spell[0] :])
            self.senders.begin(rng.choice(self._weathers), steady=not self.has_versions)
        self._spell = len(self.facts), rng.choice([10, 30, 90])

    def _count_beside_the_erp(self, unsure):
        """What a doubt asks for, if a change of the ERP's own has left one."""
        self.erp.own = 0
        for sublot in sorted({s for fact in unsure for s, boxes in fact.moved.items() if boxes}):
            yard.count(self, sublot, is_right=True)
        self.erp.catch_up(is_stocktake=True)
        self.erp.own = 0.3

    def _take_stock(self, unsure):
        """Says again all that a wrong clock may have put out of sequence."""
        relabelled = {product_of(fact.relabel[0]) for fact in unsure if fact.relabel}
        held = {key for fact in unsure for key in fact.holds}
        for sublot in {sublot for fact in unsure for sublot in fact.relabel}:
            held |= {(sublot, name) for name in yard.HOLDS}
        for sublot, name in sorted(held, key=str):
            quantity = self.truth.holds[sublot].get(name, 0)
            yard.set_hold(self, sublot, name, quantity)
        self.loads.clear()
        loaded = {line for fact in unsure for line in fact.loaded}
        is_exported = any(
            fact.kind == "import.completed" and not fact.is_stocktake for fact in unsure
        )
        for order in list(self.truth.orders.values()):  # no count says what a customer has
            if not order.cancelled and any(
                (line.gone or f"{order.name}/{number}" in loaded)
                and (is_exported or line.product in relabelled)
                for number, line in order.lines.items()
            ):
                office.cancel(self, order)
        for sublot in sorted(self.truth.boxes):
            yard.count(self, sublot, is_right=True)
        if is_exported:  # one export does not end a pick
            office.export(self)
        office.export(self, is_stocktake=True)

    def open_with(self, boxes, orders):
        """For a plant that does not start empty."""
        fact = self.record(Fact("opening", moved=boxes, orders={o.name: o for o in orders}))
        self.erp.share(fact, "sales", None)
        self._begin_spell()


class Plants:
    """Several sites, whose lines reach relot as one stream."""

    def __init__(self, *plants):
        self.sites = {plant.senders.site: plant for plant in plants}

    @classmethod
    def usual(cls, rng, with_plans=False):
        """One that is told by events, often of boxes and groups too, and one with a polled ERP."""
        mix = WITH_PLANS if with_plans else BY_EVENTS
        return cls(
            Plant("main", rng, mix | TRADE if rng.random() < 0.6 else mix),
            Plant("north", rng, POLLED, rng.choice(list(SHAPES))),
        )

    @property
    def may_turn_the_day(self):
        """Not while a message is under way whose time is tomorrow's: it would come true."""
        senders = [plant.senders for plant in self.sites.values()]
        return all(each.is_idle or not each.has_wrong_clocks for each in senders)

    def lines(self, count, today):
        first, *_ = plants = list(self.sites.values())
        return first.rng.choice([first, *plants]).lines(count, today)

    def hear(self, warehouse, published, is_current=False):
        for site, plant in self.sites.items():
            broken = {
                event["data"]["order"]
                for event in published
                if event["type"] == "relot.order.lock_broken" and event["data"]["site"] == site
            }
            plant.hear(warehouse.reservations(site), broken, is_current)
