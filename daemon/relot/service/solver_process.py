"""The process in which a live daemon's full re-solves run, and the daemon's end of it.

A thread would not do: much of the search is Python, and it would hold up every event.
"""

import os
import queue
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from time import monotonic
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.domain.plan import Plan
from relot.engine.background import Copy, propose
from relot.engine.decide.decider import Proposal
from relot.optimizer.backends.choice import Auto, FallbackReason, release
from relot.optimizer.backends.interface import Backend
from relot.optimizer.solve import Optimizer
from relot.service.logs import start_logging
from relot.service.memory import tune_garbage_collector
from relot.service.settings import Settings

_NICENESS = 5  # events go first, yet a busy machine does not starve the solve
_LOOK_SECONDS = 0.05
_IDLE_SECONDS = 5.0  # then the process ends, and gives back its memory and licence tokens
_GRACE_SECONDS = 120.0  # beyond the time limit, after which the process counts as hung
_EXIT_SECONDS = 2.0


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
        self._running: tuple[subprocess.Popen[bytes], Connection] | None = None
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
        if self._running:
            (process, connection), self._running = self._running, None
            connection.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_EXIT_SECONDS)
            process.kill()
            process.wait()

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
        deadline = monotonic() + task.seconds + _GRACE_SECONDS
        try:
            _, connection = self._running = self._running or _start()
            connection.send((self._settings, task))
            while not connection.poll(_LOOK_SECONDS):
                if not is_wanted():
                    raise Abandoned
                if monotonic() > deadline:
                    raise ProcessFailed("the solver's process ran far past its time limit")
            reply: _Reply = connection.recv()
        except (EOFError, ConnectionError):
            raise ProcessFailed("the solver's process died, perhaps for want of memory") from None
        except OSError as error:
            raise ProcessFailed(f"the solver's process cannot run: {error.strerror}") from None
        return reply


def _start() -> tuple[subprocess.Popen[bytes], Connection]:
    ours, theirs = Pipe()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as m; m.serve({theirs.fileno()})"],
            stdin=subprocess.DEVNULL,
            stdout=2,  # whatever a solver prints is no event
            pass_fds=[theirs.fileno()],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            process_group=0,  # Ctrl-C is for the daemon
        )
    return process, ours


def serve(descriptor: int) -> None:
    """The process itself. It ends as the daemon's end of the connection closes, even by a kill."""
    os.nice(_NICENESS)
    tune_garbage_collector()
    connection = Connection(descriptor)
    tasks: queue.SimpleQueue[tuple[Settings, _Task]] = queue.SimpleQueue()
    started: list[Optimizer] = []

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                tasks.put(connection.recv())
        threading.Timer(_EXIT_SECONDS / 2, os._exit, [0]).start()  # a licence server may hang
        for optimizer in started:
            release(optimizer.backend)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        settings, task = tasks.get()
        try:
            if not started:
                start_logging(settings.log_level, settings.log_format)
                started.append(settings.optimizer())
        except UserError as error:
            reply = _Reply(str(error), Counter())
        else:
            reply = _solve(replace(started[0], time_limit=task.seconds), task)
        with suppress(OSError):
            connection.send(reply)


def _solve(optimizer: Optimizer, task: _Task) -> _Reply:
    fallbacks = _fallbacks_of(optimizer.backend)
    fallbacks.clear()
    return _Reply(propose(task.copy, optimizer, task.earlier), fallbacks)


def _fallbacks_of(backend: Backend) -> Counter[FallbackReason]:
    return backend.fallbacks if isinstance(backend, Auto) else Counter()
