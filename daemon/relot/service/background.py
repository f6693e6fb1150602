"""A live daemon's full re-solves, one site at a time, beside the stream."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

from relot.engine.background import Copy, Solved
from relot.engine.decide.decider import Proposal
from relot.engine.engine import Engine
from relot.service.solver_process import Abandoned, ProcessFailed, SolverProcess

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.05
_TRIES = 2
# If events came during a solve, the next fits its plan to them. These are their shares of the time
# limit. A long one finds more, but leaves the plan further behind.
_CATCHING_UP = 0.3, 0.07


@contextmanager
def solving_beside(
    engines: Callable[[], Sequence[Engine]], process: SolverProcess
) -> Iterator[None]:
    """A solve that is under way at the end is dropped. It stays owed, so it is done again."""
    background = _Background(engines, process)
    background.start()
    try:
        yield
    finally:
        background.stopping.set()
        background.join()


class _Background(threading.Thread):
    def __init__(self, engines: Callable[[], Sequence[Engine]], process: SolverProcess) -> None:
        super().__init__(name="background")
        self.stopping = threading.Event()
        self._engines = engines
        self._process = process
        self._had_a_turn: set[str] = set()

    def run(self) -> None:
        with closing(self._process):
            while not self.stopping.is_set():
                if due := self._next():
                    self._serve(*due)
                else:
                    self._process.rest()
                    self.stopping.wait(_LOOK_SECONDS)

    def _next(self) -> tuple[Engine, str] | None:
        """Requests go first, but no site has a second turn while another waits for its first."""
        due = {
            site: (not is_requested, engine)
            for engine in self._engines()
            for site, is_requested in engine.unsolved().items()
        }
        if due.keys() <= self._had_a_turn:
            self._had_a_turn.clear()
        site = min(due.keys() - self._had_a_turn, key=lambda s: (due[s][0], s), default=None)
        if site is None:
            return None
        self._had_a_turn.add(site)
        return due[site][1], site

    def _serve(self, engine: Engine, site: str) -> None:
        def is_wanted() -> bool:
            return not self.stopping.is_set() and engine in self._engines()

        for tries_left in reversed(range(_TRIES)):
            if not (first := engine.copy(site)):
                self.stopping.wait(_LOOK_SECONDS)  # for the daemon to drop its spent engine
                return
            try:
                solved = self._solve(engine, first, is_wanted)
            except Abandoned:
                return
            except Exception as error:  # if this thread ended, the site would wait for ever
                is_bug = not isinstance(error, ProcessFailed)
                text = "The full re-solve failed: %s"
                log.error(text, error, exc_info=is_bug, extra={"site": site})
                if tries_left:
                    continue
                failure = Proposal.failure(engine.optimizer.backend.name, str(error))
                solved = Solved(site, first.decision, first.decision, failure)
            engine.hand_back(solved)
            return

    def _solve(self, engine: Engine, first: Copy, is_wanted: Callable[[], bool]) -> Solved:
        proposal, copy = self._process.solve(first, is_wanted), first
        for share in _CATCHING_UP:
            latest = engine.copy(first.site)
            if not latest or latest.decision == copy.decision:
                break
            short = self._process.solve(latest, is_wanted, proposal.plan, share)
            proposal, copy = _joined(proposal, short), latest
        return Solved(first.site, first.decision, copy.decision, proposal)


def _joined(whole: Proposal, short: Proposal) -> Proposal:
    """The later plan, with the figures of the solve that had the time to prove them."""
    result = replace(whole.result, urgent_proven=short.result.urgent_proven)
    if short.result.error:
        result = replace(result, status="error", error=short.result.error)
    return Proposal(short.plan, result, whole.seconds + short.seconds)
