"""Gurobi's environments, each on a thread of its own.

A call to a silent licence server never returns, so the caller must be able to leave it behind.
And on the main thread, Gurobi would take Ctrl-C for itself.
"""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from time import monotonic
from typing import Any, Generic, TypeVar

from relot.optimizer.backends.interface import LicenceError, StillStarting

Environment = TypeVar("Environment")
Result = TypeVar("Result")

START_SECONDS = 5.0  # a start that takes longer counts as failed, though it may still succeed
FIRST_PAUSE, LONGEST_PAUSE = 10.0, 600.0  # before another start; doubled by each failure
SPARE_SECONDS = 60.0  # for which an idle environment is kept, if it is not the last
_MOST_UNANSWERED = 16  # starts; each keeps a thread and a connection
_CLOSE_SECONDS = 2.0
_SILENT = "Gurobi's licence server does not answer"


class Session(Generic[Environment]):
    def __init__(self, pool: "Sessions[Environment]") -> None:
        self.born = monotonic()
        self.refusal: str | None = None  # why it did not start
        self.thread = threading.Thread(target=pool.attend, args=[self], name="gurobi", daemon=True)
        self.jobs: queue.SimpleQueue[tuple[Callable[[Environment], Any], Future[Any]] | None]
        self.jobs = queue.SimpleQueue()

    def submit(self, work: Callable[[Environment], Result]) -> Future[Result]:
        outcome: Future[Result] = Future()
        self.jobs.put((work, outcome))
        return outcome

    def close(self) -> None:
        """The environment is released after the work under way."""
        self.jobs.put(None)


class Sessions(Generic[Environment]):
    """An environment serves one model at a time, and may hold a licence token while it is open.

    A `patient` pool has nothing to fall back on: it waits as long as it may, and never pauses
    after a refusal.
    """

    def __init__(
        self, start: Callable[[], AbstractContextManager[Environment]], patient: bool
    ) -> None:
        self._start = start
        self._patient = patient
        self._changed = threading.Condition()  # guards all that follows
        self._idle: list[Session[Environment]] = []
        self._starting: list[Session[Environment]] = []
        self._failure = ""  # the reason for the pause
        self._pause = 0.0
        self._paused_until = 0.0

    def take(self, seconds: float) -> Session[Environment]:
        """Raises LicenceError if none can be had in that time."""
        deadline = monotonic() + seconds
        with self._changed:
            while not self._idle:
                self._wait_for(self._awaited(), deadline)
            return self._idle.pop()

    def give_back(self, session: Session[Environment]) -> None:
        with self._changed:
            self._pause = 0.0
            self._idle.append(session)
            self._changed.notify_all()

    def lose(self, session: Session[Environment], why: str) -> None:
        """The idle ones go too, as they hang on the same server."""
        with self._changed:
            self._fail(why)
            for lost in session, *self._idle:
                lost.close()
            self._idle.clear()

    def release(self) -> None:
        """Gives up the idle environments. The next model starts a new one."""
        with self._changed:
            idle, self._idle = self._idle, []
        deadline = monotonic() + _CLOSE_SECONDS
        for session in idle:
            session.close()
        for session in idle:
            if session.thread is not threading.current_thread():  # as it is in a collection
                session.thread.join(deadline - monotonic())

    def attend(self, session: Session[Environment]) -> None:
        """The life of a session, on its thread."""
        try:
            started = self._start()
        except LicenceError as error:
            with self._changed:
                self._starting.remove(session)
                session.refusal = str(error)
                self._fail(session.refusal)
                self._changed.notify_all()
            return
        with started as environment:
            with self._changed:
                self._starting.remove(session)
                self._idle.append(session)
                self._paused_until = 0.0
                self._changed.notify_all()
            while self._serve(session, environment):
                pass

    def _serve(self, session: Session[Environment], environment: Environment) -> bool:
        """Returns False once the session is over."""
        try:
            job = session.jobs.get(timeout=SPARE_SECONDS)
        except queue.Empty:
            with self._changed:
                if is_spare := session in self._idle[:-1]:
                    self._idle.remove(session)
            return not is_spare
        if job:
            work, outcome = job
            try:
                outcome.set_result(work(environment))
            except Exception as error:
                outcome.set_exception(error)
        return job is not None

    def _awaited(self) -> Session[Environment]:
        """The start that is under way, or a new one if that has been silent for a whole pause."""
        now = monotonic()
        if self._starting:
            pause = min(FIRST_PAUSE * 2 ** (len(self._starting) - 1), LONGEST_PAUSE)
            is_recent = now < self._starting[-1].born + START_SECONDS + pause
            if is_recent or len(self._starting) >= _MOST_UNANSWERED:
                return self._starting[-1]
        if now < self._paused_until and not self._patient:
            raise LicenceError(self._failure)
        self._starting.append(session := Session(self))
        session.thread.start()
        return session

    def _wait_for(self, session: Session[Environment], deadline: float) -> None:
        """Returns when some session is idle, or when another caller has got this one."""
        overdue = session.born + START_SECONDS
        seconds = (deadline if self._patient else min(deadline, overdue)) - monotonic()
        if not self._changed.wait_for(lambda: self._idle or session not in self._starting, seconds):
            is_late = monotonic() >= overdue or len(self._starting) > 1
            raise LicenceError(_SILENT) if is_late else StillStarting("Gurobi is still starting")
        if session.refusal and not self._idle:
            raise LicenceError(session.refusal)

    def _fail(self, why: str) -> None:
        self._failure = why
        self._pause = min(max(FIRST_PAUSE, 2 * self._pause), LONGEST_PAUSE)
        self._paused_until = monotonic() + self._pause
