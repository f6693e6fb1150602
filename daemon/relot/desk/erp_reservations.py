"""What the ERP's own reservations serve, for the report, the worklist and the metrics alike."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Literal

from relot.domain.orders.order import Delivery, Line, Standing
from relot.domain.placing import fit
from relot.domain.placing.packing import pack_tightly
from relot.domain.placing.place import place
from relot.domain.placing.room import EMPTY, Ledger
from relot.domain.placing.tie import Tie
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.tally import Tally
from relot.domain.values import ZERO

Flaw = Literal["unreserved", "in_part", "split", "unsuited", "mixed", "no_goods"]


def is_mixed(tie: Tie, held: Callable[[Line], Iterable[SublotKey]]) -> bool:
    """Whether its lines are on two codes, or on another than the one that has shipped."""
    codes = {getattr(key, tie.kind) for line in tie.lines for key in held(line)}
    return len((codes | {tie.fixed}) - {""}) > 1


class ErpReservations:
    """An ERP may reserve part of a delivery, a wrong tone, two calibers, or stock that is gone.

    A reserved line keeps its goods from younger orders even if its delivery cannot ship, since
    the ERP holds them until somebody releases them.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self.deliveries = sorted(
            portfolio.orders.deliveries(), key=lambda delivery: delivery.arrival
        )
        self.holders: dict[SublotKey, list[Line]] = {}
        self.lacking: dict[Delivery, list[Line]] = {}  # lines that a step in the ERP could mend
        lines = [line for delivery in self.deliveries for line in delivery.lines]
        self.split = [line for line in lines if line.split_in_erp]
        ties = dict.fromkeys(tie for line in lines for tie in line.ties)
        self.mixed = dict.fromkeys(tie for tie in ties if is_mixed(tie, lambda ln: ln.all_in_erp))
        self._ledger = Ledger(EMPTY)
        self._gone: dict[SublotKey, Sublot] = {}  # named by the ERP, but not in the stock
        self.flaws = {each: flaw for each in self.deliveries if (flaw := self._judge(each))}

    def serves(self, delivery: Delivery) -> bool:
        return delivery not in self.flaws

    def mixed_in(self, delivery: Delivery) -> list[Tie]:
        """The groups that stop it. Once a code has shipped, only the lines off it are wrong."""
        ties = dict.fromkeys(tie for line in delivery.lines for tie in line.ties)
        return [tie for tie in ties if tie in self.mixed and not tie.fixed]

    def free(self, key: SublotKey) -> Decimal:
        """Below zero if the ERP has overbooked the sublot."""
        return self._ledger.spare(self._sublot(key))

    def tally(self) -> Tally:
        tally = Tally()
        for delivery in self.deliveries:
            standing: Standing = "served" if self.serves(delivery) else "waiting"
            group = delivery.urgent, standing
            tally.deliveries[group] = tally.deliveries.get(group, 0) + 1
            tally.amounts[group] = tally.amounts.get(group, ZERO) + delivery.amount
        return tally

    def _judge(self, delivery: Delivery) -> Flaw | None:
        """Takes what the ERP holds for the delivery, and says why it could not ship on that."""
        plain = [line for line in delivery.lines if self._is_plain(line)]
        lines = [line for line in delivery.lines if line not in plain]
        held = {line: self._sublot(line.in_erp) for line in lines if line.in_erp}
        unsuited = [ln for ln, s in held.items() if not (s is ln.reserved or fit.suits(ln, s))]
        misfits = []
        for line, sublot in held.items():
            self.holders.setdefault(sublot.key, []).append(line)
            self._ledger.take({line: sublot})
            misfits += [line] if self._ledger.overbooked([sublot]) else []
        wrong = {*unsuited, *misfits, *(line for line in lines if line not in held)}
        self.lacking[delivery] = [line for line in lines if line in wrong]
        if any(line.split_in_erp for line in lines):
            return "split"
        if len(held) < len(lines):
            return "in_part" if held else "unreserved"
        # With nothing to go by, the ERP is taken to do as relot does.
        if not (lines or delivery.served or any(line.in_erp for line in plain)):
            return "unreserved"
        if unsuited:
            return "unsuited"
        if self.mixed and self.mixed_in(delivery):
            return "mixed"
        return "no_goods" if misfits or not self._take_plain(plain) else None

    def _is_plain(self, line: Line) -> bool:
        """Adhesive has no tone or caliber, so no export shows whether it is reserved."""
        shelf = self._portfolio.stock.shelves.get(line.product, ())
        return bool(shelf) and not any(each.key.tone or each.key.caliber for each in shelf)

    def _take_plain(self, lines: list[Line]) -> bool:
        """Such goods go with a delivery that has all else, for as long as they last."""
        options = {ln: fit.suitable(ln, self._portfolio.stock.shelves[ln.product]) for ln in lines}
        placement = place(lines, options.__getitem__, self._ledger.room, pack_tightly)
        self._ledger.take(placement or {})
        return placement is not None

    def _sublot(self, key: SublotKey) -> Sublot:
        return self._portfolio.stock.sublots.get(key) or self._gone.setdefault(key, Sublot(key))
