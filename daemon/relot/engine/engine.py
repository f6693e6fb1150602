"""Sites that share a journal. Only here are decisions and commits put in sequence."""

import threading
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime
from math import inf
from time import perf_counter

from relot.domain import limits
from relot.domain.cloudevents import Event, encode_output
from relot.domain.errors import Rejected, UserError
from relot.domain.inputs import ImportCompleted
from relot.domain.outputs import Cause
from relot.domain.portfolio import Portfolio
from relot.domain.rules import Rules
from relot.domain.tally import Tally
from relot.domain.values import as_stored
from relot.engine.background import Copy, Solved, StoredBooks
from relot.engine.commit import NO_SITE, Commit, Published, Receipt, fresh_sequence
from relot.engine.heard import Arrival
from relot.engine.received import Received, rejection_of
from relot.engine.site import Decided, Owed, Silent, Site
from relot.engine.storage import entries as stored
from relot.engine.storage.entries import Entry
from relot.optimizer.solve import Optimizer

# How long a live daemon waits for input while a site is behind, or owes a re-solve.
BREATH_SECONDS = 0.01
# After a site has caught up, the next waits this many times as long as that took. Meanwhile events
# and readers have the engine.
_REST = 9
_LONGEST_REST_SECONDS = 2.0

# A batch is cut short after this long, so that no decision waits for later re-solves, and no
# reader of a live daemon for a flood of events.
_BATCH_SECONDS = 0.25
_RESTORED = Cause("relot.state.restored")


class Engine:
    """Hold `lock` to read `sites`: a step keeps it until its changes are durable.

    `tallies` and `owed` are replaced whole after each commit, so they can be read at any time.

    A `live` engine leaves the daily and the requested re-solves to somebody else, who asks for
    `unsolved` sites, takes a `copy`, and calls `hand_back`.
    """

    def __init__(
        self,
        name: str,
        rules: Rules,
        optimizer: Optimizer,
        entries: Iterable[Entry] = (),
        live: bool = False,
    ) -> None:
        self.rules = rules
        self.optimizer = optimizer
        self.lock = threading.Lock()
        self.sites: dict[str, Site] = {}
        self.floor = 0
        self._rejections_source = f"relot/rejections/{name}"
        self._rejections = 0
        self._usable = True
        self._live = live
        self._books = StoredBooks()
        self._solved: dict[str, Solved] = {}
        self._first_day: date | None = None
        self._rests_until = 0.0
        with as_stored():
            self._restore(entries)
        self.tallies: dict[str, Tally] = {
            name: site.portfolio.tally.copy() for name, site in self.sites.items()
        }
        self.owed: dict[str, list[Owed]] = {}
        self._note_owed(self.sites)

    def is_behind(self, today: date) -> bool:
        """Whether a step would have work to do even with no input."""
        sites = list(self.sites.values())
        return bool(self._solved) or any(self._is_behind(site, today) for site in sites)

    def is_resting(self) -> bool:
        """A live daemon takes no step without input meanwhile, so that waits do not add up."""
        return perf_counter() < self._rests_until

    def unsolved(self) -> dict[str, bool]:
        """The sites that wait for a full re-solve, and whether somebody has asked for it."""
        solved = set(self._solved)  # first, as a step clears `owed` before it drops the plan
        return {
            name: any(each.trigger == "request" for each in owed)
            for name, owed in self.owed.items()
            if name not in solved
        }

    def copy(self, name: str) -> Copy | None:
        """None if the engine is spent."""
        with self.lock:
            site = self.sites.get(name)
            return self._books.copy(name, site.decisions) if site else None

    def hand_back(self, solved: Solved) -> None:
        """The next step with no input adopts it."""
        with self.lock:
            self._solved[solved.site] = solved

    def highest_sequence(self) -> int:
        return max(self.floor, self._rejections, *(site.sequence for site in self.sites.values()))

    def step(
        self,
        batch: Sequence[Received],
        today: date,
        now: datetime,
        persist: Callable[[Commit], None],
        is_pinned: bool = True,
    ) -> Commit:
        """Decide on the day change and on a prefix of the batch, which may be empty, and persist.

        A live engine attends to one site at a time: that of the first event, or any in a step
        with no input. While it then rests, a site that midnight has just passed stays on its day.

        Unless the day `is_pinned`, `now` is also the latest time that an event can have.

        If anything raises, memory is ahead of the journal: the engine is spent, and the caller
        must restore a new one.
        """
        with self.lock:
            if not self._usable:
                raise RuntimeError("a commit failed, so this engine must be restored")
            try:
                with as_stored():
                    commit = self._decide(batch, today, now, is_pinned)
                persist(commit)
            except BaseException:
                self._usable = False
                self.sites, self.tallies = {}, {}
                raise
            changed = {entry.site for entry in commit.entries if entry.kind == "site"}
            tallies = {name: self.sites[name].portfolio.tally.copy() for name in changed}
            self.tallies = self.tallies | tallies
            self._note_owed(changed)
            if self._live:
                self._books.follow(commit.entries)
            for name in changed & self._solved.keys():
                if min(self.sites[name].owed, default=inf) > self._solved[name].answers:
                    del self._solved[name]
            return commit

    def _note_owed(self, names: Iterable[str]) -> None:
        owed = self.owed | {name: list(self.sites[name].owed.values()) for name in names}
        self.owed = {name: own for name, own in owed.items() if own}

    def _decide(
        self, batch: Sequence[Received], today: date, now: datetime, is_pinned: bool
    ) -> Commit:
        commit, time, rejections = Commit(), _timestamp(now), self._rejections
        changed: dict[str, Site] = {}
        arrival = Arrival.on(today, now.tzinfo) if is_pinned else Arrival(now, now)
        began, self._first_day = perf_counter(), self._first_day or today
        deadline = began + _BATCH_SECONDS
        behind = self._first_in_line(batch, today)
        for site in behind:
            self._catch_up(site, today, now, commit)
            changed[site.name] = site
            if perf_counter() > deadline:
                break
        if behind and self._live:
            took = perf_counter() - began
            self._rests_until = began + took + min(took * _REST, _LONGEST_REST_SECONDS)
        for received in () if behind else batch:
            if self._live and self._must_wait(received, today):
                break
            try:
                site, outcome = self._handle(received, today, time, arrival)
            except Rejected as rejected:
                self._reject(received, rejected, time, commit)
                continue
            changed[site.name] = site
            if isinstance(outcome, str):
                commit.receipts.append(Receipt(received, outcome))
                resolve = None
                if site.sequence < self.floor:
                    self._rise_to_the_floor(site, time, commit)
            else:
                commit.receipts.append(Receipt(received, "applied"))
                resolve = outcome.decision.resolve
                if site.sequence < self.floor or (resolve and _is_rebuild(received)):
                    self._jump(site, received, outcome, now, commit)
                else:
                    self._publish(site, outcome, commit)
            if (self._live or resolve) and perf_counter() > deadline:
                break
        for site in changed.values():
            commit.entries += stored.take_unsaved(site)
        if self._rejections != rejections:
            commit.entries.append(Entry(NO_SITE, "rejections", "", b"%d" % self._rejections))
        return commit

    def _first_in_line(self, batch: Sequence[Received], today: date) -> list[Site]:
        """The sites to attend to before any of the batch."""
        if self._live and batch:
            site = self._must_wait(batch[0], today)
            return [site] if site else []
        behind = [
            site
            for site in self.sites.values()
            if self._is_behind(site, today) or site.name in self._solved
        ]
        return behind[:1] if self._live else behind

    def _must_wait(self, received: Received, today: date) -> Site | None:
        """The event's site, if that has to catch up first."""
        site = self.sites.get(received.event.site) if isinstance(received.event, Event) else None
        if not site or not self._is_behind(site, today):
            return None
        day = site.portfolio.today
        was_in_step = day >= (self._first_day or today) and not self._is_behind(site, day)
        return None if was_in_step and self.is_resting() else site

    def _is_behind(self, site: Site, today: date) -> bool:
        is_left_over = bool(site.owed) and not self._live  # by a live daemon that stopped
        return site.sequence < self.floor or self._must_turn(site, today) or is_left_over

    def _catch_up(self, site: Site, today: date, now: datetime, commit: Commit) -> None:
        time = _timestamp(now)
        if today > site.portfolio.today:
            site.heard.note_midnight(datetime.combine(today, datetime.min.time(), now.tzinfo))
        if site.sequence < self.floor:
            self._rise_to_the_floor(site, time, commit)
        if self._must_turn(site, today):
            # A clock that is set back does not take the site's day with it.
            day = max(today, site.portfolio.today)
            self._publish(site, site.turn_to(day, self.rules, time, self._live), commit)
        if solved := self._solved.get(site.name) or self._left_over(site):
            for decided in site.adopt(solved.proposal, solved.answers, solved.based_on, time):
                self._publish(site, decided, commit)

    def _rise_to_the_floor(self, site: Site, time: str, commit: Commit) -> None:
        site.sequence = self.floor
        self._publish(site, site.list_reservations(_RESTORED, time), commit)

    def _left_over(self, site: Site) -> Solved | None:
        if self._live or not site.owed:
            return None
        copy = stored.restore(site.name, stored.snapshot(site), self.optimizer)
        return Solved(site.name, site.decisions, site.decisions, copy.decider.propose())

    def _must_turn(self, site: Site, today: date) -> bool:
        return today > site.portfolio.today or site.portfolio.rules != self.rules

    def _handle(
        self, received: Received, today: date, time: str, arrival: Arrival
    ) -> tuple[Site, Decided | Silent]:
        event = received.event
        if isinstance(event, Rejected):
            raise event
        if site := self.sites.get(event.site):
            return site, site.handle(event, time, self._live, arrival)
        if len(self.sites) >= limits.SITES:
            raise Rejected("data.site", f"there are already {limits.SITES:,} sites")
        site = Site(event.site, Portfolio(self.rules, today), self.optimizer)
        outcome = site.handle(event, time, self._live, arrival)
        self.sites[site.name] = site  # only now, as a rejected event must not found a site
        return site, outcome

    def _jump(
        self, site: Site, received: Received, decided: Decided, now: datetime, commit: Commit
    ) -> None:
        """A site with a past that this state does not know jumps over it, and lists what it holds.

        That is one which is rebuilt, or which is new to a restored state.
        """
        floor, cause = self.floor, _RESTORED
        if _is_rebuild(received):
            floor, cause = max(floor, fresh_sequence(now)), decided.decision.cause
            self._rejections = max(self._rejections, floor)
        site.sequence = max(site.sequence, floor)
        self._publish(site, decided, commit)
        self._publish(site, site.list_reservations(cause, decided.decision.time), commit)

    def _publish(self, site: Site, decided: Decided, commit: Commit) -> None:
        if not decided.events:
            return
        commit.decisions.append(decided.decision)
        name, source, time, events = site.name, site.source, decided.decision.time, commit.events
        for number, data in enumerate(decided.events, site.sequence + 1):
            events.append(Published(name, number, encode_output(source, number, time, data)))
        site.sequence = number

    def _reject(self, received: Received, rejected: Rejected, time: str, commit: Commit) -> None:
        rejection = rejection_of(received, rejected)
        self._rejections += 1
        published = encode_output(self._rejections_source, self._rejections, time, rejection)
        commit.events.append(Published(NO_SITE, self._rejections, published))
        commit.receipts.append(Receipt(received, "rejected", rejection))

    def _restore(self, entries: Iterable[Entry]) -> None:
        by_site: dict[str, list[Entry]] = {}
        for entry in entries:
            by_site.setdefault(entry.site, []).append(entry)
        for name, own in by_site.items():
            if self._live:
                self._books.follow(own)
            try:
                if name == NO_SITE:
                    counters = {entry.kind: int(entry.value or 0) for entry in own}
                    self.floor = counters.get("floor", 0)
                    self._rejections = max(self.floor, counters.get("rejections", 0))
                else:
                    self.sites[name] = stored.restore(name, own, self.optimizer)
            except (ValueError, LookupError, ArithmeticError) as error:
                raise UserError(
                    f"The stored state of site {name!r} is damaged ({error!r}). Restore a backup."
                ) from error


def _is_rebuild(received: Received) -> bool:
    event = received.event
    return isinstance(event, Event) and type(event.data) is ImportCompleted and event.data.rebuild


def _timestamp(now: datetime) -> str:
    return now.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
