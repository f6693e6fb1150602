"""A live engine under the same auditor, with unruly events between a copy and its adoption."""

import json
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import groupby

from relot.domain.outputs import Where
from relot.embedded.journal import Journal
from relot.engine.background import Solved, propose
from relot.engine.engine import Engine
from relot.engine.received import receive
from relot.service.settings import Settings
from tests.simulation import desk, office
from tests.simulation.auditor import REQUEST
from tests.simulation.plant import Plants
from tests.simulation.run import Crash, Simulation
from tests.simulation.truth import Fact, Line, Order, codes
from tests.simulation.yard import PRODUCTS

NOW = datetime(2027, 1, 1, tzinfo=UTC)


def _rivals(plant):
    """A late order takes a new product, which a re-solve would give to a sooner one."""
    rng, product = plant.rng, f"T{len(plant.facts)}"
    sublot = f"{product}/A/05/1"
    fact = Fact("stock.counted", {sublot: Decimal(5)}, counted=(sublot,))
    plant.happen(fact, "stores", codes(sublot) | {"quantity": "5"})
    for days in rng.choice([8, 10, 25]), rng.choice([8, 10, 12]):
        lines = {"0": Line(product, Decimal(4), 9), "1": Line(rng.choice(PRODUCTS), Decimal(1), 9)}
        day, priority = plant.today + timedelta(days), rng.choice([1, 3])
        office.commit(plant, Order(f"O{len(plant.facts)}", day, lines, priority))
    office.request(plant, "reallocation.requested")


def contested(rng, with_plans):
    plants = Plants.usual(rng, with_plans)
    plants.sites["main"].mix = plants.sites["main"].mix | {_rivals: 12}
    return plants


class LiveSimulation(Simulation):
    is_prompt = False
    bursts = 2, 5, 10  # short, so that plans are often overtaken

    def __init__(self, seed, folder, plants=contested):
        super().__init__(seed, folder, plants)
        self._engine = None
        self._last = self._calendar  # as of the latest step
        self._solving = {}  # by site
        self._output = []
        self._unanswered = Counter()

    def play(self, events):
        seen = super().play(events)
        while self._engine.unsolved():
            self._adopt_some()
            self._solve()
        assert not any(self._unanswered.values()), "a request was not answered exactly once"
        return seen

    def _step(self, lines):
        super()._step(lines)
        for name, site in self._engine.sites.items() if self._engine else ():
            is_caught_up = self.auditor.sites[name].told.is_caught_up
            desk.look(self._plants.sites[name], site, is_caught_up, self.auditor.seen)

    def _feed(self, lines, name):
        if self._engine:
            self._adopt_some()
            self._solve()
        if self._last._replace(today=self._calendar.today) != self._calendar:
            self._engine = None  # other settings take a restart
        self._last = self._calendar
        self._run([])
        self._run([receive(line.encode(), Where("", n), 0) for n, line in enumerate(lines, 1)])

    def _solve(self):
        """A site with a solve under way may get the second one, which catches up."""
        for site in self._engine.unsolved():
            copy, first = self._engine.copy(site), self._solving.get(site)
            if first and self._rng.random() < 0.5:
                continue
            proposal = propose(copy, self._optimizer, first.proposal.plan if first else ())
            answers = first.answers if first else copy.decision
            self._solving[site] = Solved(site, answers, copy.decision, proposal)

    def _adopt_some(self):
        seen = self.auditor.seen
        for site in [site for site in self._solving if self._rng.random() < 0.7]:
            if not (solved := self._solving.pop(site, None)):
                continue  # a crash has ended it
            before = self._worth(site)
            is_stale = self._engine.sites[site].decisions != solved.based_on
            self._engine.hand_back(solved)
            self._run([])
            if self._last.urgent_policy == "first":
                assert self._worth(site) >= before, "an adoption lost something"
            for _, decision in groupby(self._published(), lambda e: e["data"]["decision"]):
                events = list(decision)
                self.auditor.sites[site].judge(None, events, seen)
                report = events[-1]["data"]
                if report["cause"]["type"] == REQUEST:
                    self._unanswered[site, report["cause"]["source"], report["cause"]["id"]] -= 1
                seen["stale plan adopted"] += is_stale and bool(report["gained"])

    def _worth(self, site):
        portfolio = self._engine.sites[site].portfolio
        urgent = sum(d.claim for d in portfolio.orders.deliveries() if d.urgent and d.covered)
        return urgent, round(portfolio.orders.objective(), 6)

    def _run(self, batch):
        with closing(Journal(self._folder / "state")) as journal:

            def persist(commit):
                self._may_crash("before commit")
                journal.commit(commit, None, self._last.today)
                self._note(commit)
                del batch[: len(commit.receipts)]
                self._may_crash("after commit")

            while not self._engine or batch or self._engine.is_behind(self._last.today):
                if not self._engine:
                    rules = Settings(**self._last._asdict()).rules()
                    self._engine = Engine("live", rules, self._optimizer, journal.entries(), True)
                    self._solving.clear()
                try:
                    self._engine.step(batch, self._last.today, NOW, persist)
                except Crash:
                    self._engine = None

    def _may_crash(self, point):
        if self._rng.random() < 0.03:
            self.auditor.seen[f"crash {point}"] += 1
            raise Crash

    def _note(self, commit):
        self._output += [json.loads(event.body) for event in commit.events]
        for receipt in commit.receipts:
            if receipt.outcome == "applied" and (event := receipt.received.event).type == REQUEST:
                self._unanswered[event.site, event.source, event.id] += 1

    def _published(self):
        published, self._output = self._output, []
        return published
