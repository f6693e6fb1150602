"""Lines that must match: the ties that their names make, and what shipments have fixed."""

from collections.abc import Container
from datetime import UTC, date, datetime
from typing import Literal, NamedTuple

from relot.domain.common import Common
from relot.domain.orders import Line, Order
from relot.domain.placing import fit
from relot.domain.placing.places import Placing
from relot.domain.placing.tie import Laid, Tie
from relot.domain.stock import SublotKey

Kind = Literal["tone", "caliber"]


class GroupKey(NamedTuple):
    project: str
    order: str  # only if it has no project
    kind: Kind
    name: str


def keys_of(order: str, project: str | None, tone: str, caliber: str) -> list[GroupKey]:
    """Of a line with these names."""
    names: list[tuple[Kind, str]] = [("tone", tone), ("caliber", caliber)]
    return [GroupKey(project or "", "" if project else order, *each) for each in names if each[1]]


class Groups:
    def __init__(self, common: Common, placing: Placing) -> None:
        self._common = common
        self._placing = placing
        self.ties: dict[GroupKey, Tie] = {}
        self._members: dict[str, dict[GroupKey, list[Line]]] = {}  # by order
        self._sizes: dict[str, dict[str, int]] = {}  # by project and order, the lines with a name

    def lines_in(self, project: str, but: Container[str]) -> int:
        return sum(size for order, size in self._sizes.get(project, {}).items() if order not in but)

    def restore(self, key: GroupKey, laid: tuple[Laid, ...]) -> None:
        self._lay(key, self._tie(key), laid)

    def index(self, order: Order) -> None:
        """After its lines, or what has shipped of them, have changed."""
        named = [line for line in order.lines if line.same_tone or line.same_caliber]
        if not (named or order.id in self._members):
            return
        old, new = self._members.pop(order.id, {}), dict[GroupKey, list[Line]]()
        for line in named:
            for key in keys_of(order.id, order.project, line.same_tone, line.same_caliber):
                new.setdefault(key, []).append(line)
        for key, lines in old.items():
            tie = self._tie(key)
            for line in lines:
                _unbind(line, tie)
        is_open = {line for line in named if line.quantity and order.status == "open"}
        for key, lines in new.items():
            tie = self._tie(key)
            for line in filter(is_open.__contains__, lines):
                _bind(line, tie)
        if new:
            self._members[order.id] = new
        self._count(order, {key.project for key in old}, len(is_open))
        for key in old | new:
            self._note_shipments(key, order, new.get(key, []))

    def forget(self, order: Order) -> None:
        """A project goes on remembering what the order has laid."""
        for key in self._members.pop(order.id, ()):
            if not key.project:
                self.ties.pop(key, None)

    def follow(self, key: SublotKey, to: SublotKey) -> None:
        """A relabel. Orders that are remembered follow by their shipments."""
        for group, tie in list(self.ties.items()):
            if any(each.key == key and each.order not in self._members for each in tie.laid):
                laid = (
                    each._replace(key=to)
                    if each.key == key and each.order not in self._members
                    else each
                    for each in tie.laid
                )
                self._lay(group, self._tie(group), tuple(laid))

    def forget_before(self, day: date) -> None:
        """Of forgotten orders, a project needs only the first shipment and the last."""
        for key, tie in list(self.ties.items()):
            ends = tie.laid[:1] + tie.laid[-1:]
            laid = tuple(each for each in tie.laid if each in ends or each.order in self._members)
            is_idle = not any(each.order in self._members for each in laid) and not tie.lines
            if laid and is_idle and laid[-1].time.date() < day:
                laid = ()
            self._lay(key, tie, laid)

    def _tie(self, key: GroupKey) -> Tie:
        tie = self.ties.get(key) or self.ties.setdefault(key, Tie(key.kind, key.name))
        if keep := self._common.keep:
            keep(tie)
        return tie

    def _count(self, order: Order, former_projects: set[str], lines: int) -> None:
        for project in (former_projects | {order.project or ""}) - {""}:
            sizes = {
                name: n for name, n in self._sizes.pop(project, {}).items() if name != order.id
            }
            if sizes := sizes | ({order.id: lines} if lines and project == order.project else {}):
                self._sizes[project] = sizes

    def _note_shipments(self, key: GroupKey, order: Order, lines: list[Line]) -> None:
        tie = self._tie(key)
        old = next((each for each in tie.laid if each.order == order.id), None)
        # A load with no time comes after those that are known, and before the rest of today's.
        today = datetime.combine(self._common.today, datetime.min.time(), UTC)
        now = old.time if old else max([today, *(each.time for each in tie.laid[-1:])])
        loads = [
            (Laid(order.id, source, time or now), number)
            for line in lines
            for source, time, number in line.laid(order.vanished)
            if getattr(source, key.kind)
        ]
        loads.sort(key=lambda load: (load[0].time, load[0] != old, load[1]))
        new = loads[0][0] if loads else None
        is_its_project = key.project and order.project in (None, key.project)
        if is_its_project and not any(line.shipments or line.shortened for line in lines):
            new = old  # no reversal has taken it back: relot has merely been told less
        laid = tie.laid
        if new != old:
            firsts = [new if each is old else each for each in laid] if old else [*laid, new]
            laid = tuple(sorted(filter(None, firsts), key=lambda each: each.time))
        self._lay(key, tie, laid)

    def _lay(self, key: GroupKey, tie: Tie, laid: tuple[Laid, ...]) -> None:
        was, changes = tie.fixed, self._common.changes
        if key.project and laid != tie.laid:
            changes.groups[key] = None
        tie.laid, tie.fixed = laid, getattr(laid[0].key, key.kind) if laid else ""
        for line in [*tie.apart, *(tie.lines if tie.fixed else ())]:
            is_apart = bool(line.shipped_from and not fit.matches(line.shipped_from, tie))
            if is_apart != (line in tie.apart):
                self._placing.touch(line.delivery)
                _unbind(line, tie)
                _bind(line, tie, is_apart)
        for line in tie.lines if tie.fixed != was else ():
            changes.freed[line.product] = changes.eased[line.product] = None
            if line.sublot and not fit.suits(line, line.sublot):
                self._placing.touch(line.delivery)  # for the repair, as a relabel may yet move it
        if not (tie.lines or tie.apart or laid):
            del self.ties[key]


def _bind(line: Line, tie: Tie, is_apart: bool = False) -> None:
    (tie.apart if is_apart else tie.lines)[line] = None
    if not is_apart:
        line.ties = tuple(sorted((*line.ties, tie), key=lambda each: each.kind))


def _unbind(line: Line, tie: Tie) -> None:
    line.ties = tuple(each for each in line.ties if each is not tie)
    tie.lines.pop(line, None)
    tie.apart.pop(line, None)
