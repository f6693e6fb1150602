"""The way from the ERP's reservations to relot's, cut into swaps that do not need each other.

Two rules keep swaps apart. No line is in two of them. And they share out the stock that is free
in the ERP now: none counts on what another would release. A delivery that needs another swap to
be made first is left for a later list.

A swap that touches a group leaves it on one code, so it takes along the lines that are on another.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from relot.desk.erp_reservations import ErpReservations, is_mixed
from relot.domain.orders import Delivery, Line
from relot.domain.placing.tie import Tie
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

_HANDY = 12  # lines. A swap that is worth making takes in no more deliveries beyond this

Step = tuple[Line, SublotKey | None, SublotKey | None]  # from, and to


@dataclass(slots=True)
class Draft:
    gains: list[Delivery] = field(default_factory=list)
    losses: list[Delivery] = field(default_factory=list)
    lines: dict[Line, SublotKey | None] = field(default_factory=dict)  # where each ends up
    taken: dict[SublotKey, Decimal] = field(default_factory=dict)  # less what is released
    ties: dict[Tie, None] = field(default_factory=dict)  # that it leaves on one code

    def copy(self) -> "Draft":
        return Draft([*self.gains], [*self.losses], {**self.lines}, {**self.taken}, {**self.ties})

    def held(self, line: Line) -> tuple[SublotKey, ...]:
        """After the swap."""
        if line not in self.lines:
            return line.all_in_erp
        return (to,) if (to := self.lines[line]) else ()

    def send(self, line: Line, to: SublotKey | None) -> None:
        self.lines[line] = to
        for key, quantity in (
            *((old, -line.quantity) for old in line.all_in_erp),
            (to, line.quantity),
        ):
            if key:
                self.taken[key] = self.taken.get(key, ZERO) + quantity


class Swaps:
    def __init__(self, portfolio: Portfolio, erp: ErpReservations) -> None:
        self._portfolio, self._erp = portfolio, erp
        self.drafts: list[Draft] = []
        self._lines: set[Line] = set()  # that belong to a swap
        self._claimed: dict[SublotKey, Decimal] = {}  # of the free stock
        self._spare: dict[SublotKey, Decimal] = {}  # released by a swap, and free only after it
        # Nobody knows how much of a split line is on each sublot, so all of it may be on any.
        self._split: dict[SublotKey, list[Line]] = {}
        for line in erp.split:
            for key in line.split_in_erp:
                self._split.setdefault(key, []).append(line)
        hopeful = sorted((d for d in erp.deliveries if d.served and not erp.serves(d)), key=_turn)
        self.left = dict.fromkeys(hopeful)  # served by relot, but not by the ERP or by any swap
        self._wanting: dict[SublotKey, list[Delivery]] = {}
        for delivery in hopeful:
            for line in self._erp.lacking[delivery]:
                self._wanting.setdefault(_place(line), []).append(delivery)
        for delivery in hopeful:
            if delivery in self.left and (draft := self._with(Draft(), delivery)):
                draft = self._widened(draft)
                if self._worth(draft) > (ZERO, 0.0):
                    self._accept(draft)

    def steps(self, draft: Draft) -> list[Step]:
        """At no step does the swap hold more of a sublot than it does at its start or its end."""
        room = {
            key: max(taken, ZERO) if self._unheld(key) >= ZERO else taken
            for key, taken in draft.taken.items()
        }
        steps: list[Step] = []

        def take(line: Line, old: SublotKey | None, new: SublotKey | None) -> None:
            steps.append((line, old, new))
            for key, quantity in (old, line.quantity), (new, -line.quantity):
                if key:
                    room[key] += quantity

        lines = _in_turn(draft.lines)
        for line in lines:
            if line.split_in_erp or not draft.lines[line]:
                take(line, line.in_erp, None)
                for key in line.split_in_erp:
                    room[key] += line.quantity
        moving = [line for line in lines if line.in_erp and draft.lines[line]]
        while moving:
            able = [line for line in moving if room[_place(line)] >= line.quantity]
            moving.remove(line := (able or moving)[0])
            # Where lines wait for each other in a ring, one lets go now and is reserved last.
            take(line, line.in_erp, _place(line) if able else None)
        placed = {line for line, _, new in steps if new}
        for line in lines:
            if draft.lines[line] and line not in placed:
                take(line, None, _place(line))
        return steps

    def _with(self, base: Draft, delivery: Delivery) -> Draft | None:
        """The draft with this delivery served too. None if that needs another swap, or none can."""
        draft, lacking = base.copy(), self._erp.lacking[delivery]
        mixed = self._erp.mixed_in(delivery)
        if not (lacking or mixed) or not self._lines.isdisjoint(lacking):
            return None
        draft.gains.append(delivery)
        crowded: list[SublotKey] = []
        if not self._send(draft, lacking, crowded, mixed):
            return None
        while crowded:
            key = crowded.pop()
            while (short := draft.taken[key] - self._free(key)) > ZERO:
                if short <= self._spare.get(key, ZERO):  # nobody should give way for nothing
                    return None
                leaving = self._next_to_leave(draft, key, short)
                if not (leaving and self._send(draft, [leaving], crowded)):
                    return None
        others = [d for d in self._concerned(draft) if d not in draft.gains]
        draft.gains += [other for other in others if self._is_mended(draft, other)]
        draft.gains = [d for d in draft.gains if all(draft.lines.get(ln, True) for ln in d.lines)]
        # Another swap may release a line of one that relot does not serve.
        if not all(d.served or self._lines.isdisjoint(d.lines) for d in draft.gains):
            return None
        # A line on an overbooked sublot stays where it is, while others make room.
        draft.lines = {ln: to for ln, to in draft.lines.items() if (to,) != ln.all_in_erp}
        return draft

    def _send(
        self, draft: Draft, lines: list[Line], crowded: list[SublotKey], ties: Sequence[Tie] = ()
    ) -> bool:
        """Each to where relot has it, with those that must match. False if a swap has one."""
        unchecked = dict.fromkeys(ties)
        while lines or unchecked:
            for line in lines:
                to = line.reserved.key if line.reserved else None
                if line not in draft.lines:
                    draft.send(line, to)
                if to:
                    crowded.append(to)
                elif self._would_lose(draft, line):
                    draft.losses.append(line.delivery)
                unchecked |= dict.fromkeys(line.ties)
            lines = []
            if unchecked:
                tie, _ = unchecked.popitem()
                draft.ties[tie] = None
                lines = _strays(draft, tie)
            if not self._lines.isdisjoint(lines):
                return False
        return True

    def _concerned(self, draft: Draft) -> list[Delivery]:
        """Those for which it mends something: a line on a wrong tone, say, or a mixed group."""
        moved = [line for line in draft.lines if line in self._erp.lacking[line.delivery]]
        mended = [tie for tie in draft.ties if tie in self._erp.mixed and not tie.fixed]
        matched = [line for tie in mended for line in _in_turn(tie.lines)]
        return list(dict.fromkeys(line.delivery for line in moved + matched))

    def _is_mended(self, draft: Draft, delivery: Delivery) -> bool:
        if delivery.served and delivery not in self.left:
            return False
        is_held = all(draft.lines.get(line) for line in self._erp.lacking[delivery])
        return is_held and all(tie in draft.ties for tie in self._erp.mixed_in(delivery))

    def _next_to_leave(self, draft: Draft, key: SublotKey, short: Decimal) -> Line | None:
        """Of those that relot has elsewhere or nowhere, the one whose going costs least."""

        def cost(line: Line) -> tuple[object, ...]:
            loses = not line.reserved and self._would_lose(draft, line)
            to = line.reserved and line.reserved.key
            pushes = bool(to and draft.taken.get(to, ZERO) + line.quantity > self._free(to))
            stake = (line.delivery.urgent, line.delivery.amount) if loses else (False, ZERO)
            size = line.quantity < short, stake[1], abs(line.quantity - short)
            is_whole, pulls = not line.split_in_erp, _leaves_its_code(line)
            return is_whole, loses, stake[0], pulls, pushes, size, line.delivery.arrival, line.id

        movable = (
            line
            for line in (*self._erp.holders.get(key, ()), *self._split.get(key, ()))
            if line not in self._lines and line not in draft.lines
            if not line.reserved or line.reserved.key != key
        )
        return min(movable, key=cost, default=None)

    def _would_lose(self, draft: Draft, line: Line) -> bool:
        return self._erp.serves(line.delivery) and line.delivery not in draft.losses

    def _widened(self, draft: Draft) -> Draft:
        """What one delivery gives up may serve several, and may be worth it only then."""
        tried: set[Delivery] = set()
        while True:
            tried.update(draft.gains)
            freed = [key for key, taken in draft.taken.items() if taken < ZERO]
            freed += [ln.in_erp for lost in draft.losses for ln in lost.lines if ln.in_erp]
            others = {other for key in freed for other in self._wanting.get(key, ())} - tried
            if not (other := min(others & self.left.keys(), key=_turn, default=None)):
                return draft
            tried.add(other)
            alone = self._with(Draft(), other)
            if (alone and not alone.losses) or not (wider := self._with(draft, other)):
                continue
            worth = self._worth(draft)
            if self._worth(wider) > worth and (len(wider.lines) <= _HANDY or worth <= (ZERO, 0.0)):
                draft = wider

    def _worth(self, draft: Draft) -> tuple[Decimal, float]:
        """By relot's own measure. One that its plan covers with goods to come loses nothing."""
        signed = [(d, 1) for d in draft.gains] + [(d, -1) for d in draft.losses if not d.covered]
        urgent = sum((sign * d.claim for d, sign in signed if d.urgent), ZERO)
        weight = sum(sign * self._portfolio.placing.weight(d) for d, sign in signed)
        # A gain beyond the horizon weighs nothing, but is still better than none.
        return urgent, round(weight, 9) + 1e-12 * sum(sign for _, sign in signed)

    def _free(self, key: SublotKey) -> Decimal:
        return self._unheld(key) - self._claimed.get(key, ZERO)

    def _unheld(self, key: SublotKey) -> Decimal:
        return self._erp.free(key) - sum(line.quantity for line in self._split.get(key, ()))

    def _accept(self, draft: Draft) -> None:
        self.drafts.append(draft)
        self._lines.update(draft.lines, *(delivery.lines for delivery in draft.losses))
        for delivery in self._concerned(draft):  # or two swaps could gain what neither says
            self._lines.update(self._erp.lacking[delivery])
            self._lines.update(*(tie.lines for tie in self._erp.mixed_in(delivery)))
        for delivery in draft.gains:
            self.left.pop(delivery, None)
            self._lines.update(() if delivery.served else delivery.lines)
        for key, taken in draft.taken.items():
            account = self._claimed if taken > ZERO else self._spare
            account[key] = account.get(key, ZERO) + abs(taken)


def relots_code(tie: Tie) -> str:
    """Empty if nothing has shipped, and relot reserves no line on a sublot with a code."""
    codes = (getattr(line.reserved.key, tie.kind) for line in tie.lines if line.reserved)
    return tie.fixed or next(filter(None, codes), "")


def _strays(draft: Draft, tie: Tie) -> list[Line]:
    """The lines that have to follow, or the draft would leave the group mixed."""
    if not is_mixed(tie, draft.held):
        return []
    right = "", relots_code(tie)
    return _in_turn(
        line
        for line in tie.lines.keys() - draft.lines.keys()
        if any(getattr(key, tie.kind) not in right for key in line.all_in_erp)
    )


def _leaves_its_code(line: Line) -> bool:
    old, new = line.in_erp, line.reserved and line.reserved.key
    return bool(old and new) and any(
        getattr(old, t.kind) != getattr(new, t.kind) for t in line.ties
    )


def _in_turn(lines: Iterable[Line]) -> list[Line]:
    return sorted(lines, key=lambda line: (line.delivery.arrival, line.id))


def _place(line: Line) -> SublotKey:
    assert line.reserved, "only lines that relot has reserved are sent anywhere"
    return line.reserved.key


def _turn(delivery: Delivery) -> tuple[object, ...]:
    """Not by weight, which shifts with the book's largest amount, and would shuffle the list."""
    return not delivery.urgent, -delivery.claim, -delivery.amount, delivery.arrival
