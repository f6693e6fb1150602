"""A live engine, whose full re-solves the test makes and offers when it likes."""

from relot.domain.rules import Rules
from relot.engine.background import Solved, propose
from relot.engine.engine import Engine
from relot.engine.storage.entries import Entry
from tests.support.desk import Desk


class LiveDesk(Desk):
    def restart(self, **rules):
        entries = [Entry(*key, value) for key, value in self.stored.items()]
        self.engine = Engine("test", Rules(**rules), self.optimizer, entries, live=True)

    def solve(self, earlier=()):
        copy = self.engine.copy("main")
        return Solved("main", copy.decision, copy.decision, propose(copy, self.optimizer, earlier))

    def adopt(self, solved):
        self.engine.hand_back(solved)
        return self.send()
