"""The process in which a live daemon's full re-solves run, and the daemon's end of it.

A thread would not do: much of the search is Python, and it would hold up every event.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

from relot.domain.errors import UserError
from relot.domain.placing.plan import Plan
from relot.engine.background import Copy, propose
from relot.engine.decide.decider import Proposal
from relot.optimizer.backends.choice import Auto, FallbackReason, release
from relot.optimizer.backends.interface import Backend
from relot.optimizer.solve import Optimizer
from relot.service.child import Child, Gone, Parent
from relot.service.logs import start_logging
from relot.service.memory import tune_garbage_collector
from relot.service.settings import Settings

_LOOK_SECONDS = 0.05
_IDLE_SECONDS = 5.0  # then the process ends, and gives back its memory and licence tokens
_GRACE_SECONDS = 120.0  # beyond the time limit, after which the process counts as hung
_START_SECONDS = 20.0  # to start and take a task, likewise


class ProcessFailed(Exception):
    """The process gave no plan."""


class Abandoned(Exception):
    """Nobody wants the plan any more."""


class _Task(NamedTuple):
    copy: Copy
    earlier: Plan
    seconds: float


class _Reply(NamedTuple):
    outcome: Proposal | str  # or else what went wrong
    fallbacks: Counter[FallbackReason]


class SolverProcess:
    """It is started on demand. One thread at a time may use this."""

    def __init__(self, settings: Settings, backend: Backend) -> None:
        """`backend` is the daemon's own, whose count of fallbacks the metrics show."""
        self._settings = settings
        self._fallbacks = _fallbacks_of(backend)
        self._child: Child | None = None
        self._used_at = 0.0

    def solve(
        self, copy: Copy, is_wanted: Callable[[], bool], earlier: Plan = (), share: float = 1
    ) -> Proposal:
        """`share` is of the time limit."""
        return self._ask(_Task(copy, earlier, self._settings.time_limit * share), is_wanted)

    def rest(self) -> None:
        if monotonic() - self._used_at > _IDLE_SECONDS:
            self.close()

    def close(self) -> None:
        if self._child:
            self._child.close()
            self._child = None

    def _ask(self, task: _Task, is_wanted: Callable[[], bool]) -> Proposal:
        try:
            reply = self._exchange(task, is_wanted)
        except BaseException:
            self.close()
            raise
        self._used_at = monotonic()
        self._fallbacks.update(reply.fallbacks)
        if isinstance(reply.outcome, str):
            self.close()
            raise ProcessFailed(reply.outcome)
        return reply.outcome

    def _exchange(self, task: _Task, is_wanted: Callable[[], bool]) -> _Reply:
        child = self._child = self._child or Child(serve)

        def hear(seconds: float, otherwise: str) -> Any:
            deadline = monotonic() + seconds
            while (message := child.receive(_LOOK_SECONDS)) is None:
                if not is_wanted():
                    raise Abandoned
                if monotonic() > deadline:
                    raise ProcessFailed(f"the solver's process {otherwise}")
            if isinstance(message, Gone):
                raise ProcessFailed(f"the solver's process {message.cause}")
            return message

        child.send((self._settings, task))
        hear(_START_SECONDS, f"did not take its task within {_START_SECONDS:g} s")
        reply: _Reply = hear(task.seconds + _GRACE_SECONDS, "ran far past its time limit")
        return reply


def serve(parent: Parent) -> None:
    """The process itself."""
    tune_garbage_collector()
    optimizer = None
    while True:
        settings, task = parent.receive()
        parent.send("taken")
        try:
            if not optimizer:
                start_logging(settings.log_level, settings.log_format)
                optimizer = settings.optimizer()
                parent.at_end.append(partial(release, optimizer.backend))
        except UserError as error:
            parent.send(_Reply(str(error), Counter()))
        else:
            parent.send(_solve(replace(optimizer, time_limit=task.seconds), task))


def _solve(optimizer: Optimizer, task: _Task) -> _Reply:
    fallbacks = _fallbacks_of(optimizer.backend)
    fallbacks.clear()
    return _Reply(propose(task.copy, optimizer, task.earlier), fallbacks)


def _fallbacks_of(backend: Backend) -> Counter[FallbackReason]:
    return backend.fallbacks if isinstance(backend, Auto) else Counter()
