"""The portfolio's lots, and the expected sublots that stand for those still to come."""

from datetime import date, datetime
from decimal import Decimal

from msgspec.structs import replace

from relot.domain import limits
from relot.domain.common import Common, Keyed
from relot.domain.outputs import Discrepancy
from relot.domain.placing import fit
from relot.domain.placing.places import Placing
from relot.domain.stock import Sublot, SublotKey
from relot.domain.stock.experience import PLANT, Experience
from relot.domain.stock.lot import PATIENCE_DAYS, Lot, LotPlan, Pallets, expected_key, share_of
from relot.domain.stock.shelves import Stock
from relot.domain.values import ZERO

_QUIET_DAYS = 2  # after its last pallet, a lot that nobody closes counts as finished


class Lots(Keyed[tuple[str, str], Lot]):
    """By name and product."""

    def __init__(self, common: Common, stock: Stock, placing: Placing) -> None:
        super().__init__(common)
        self._stock = stock
        self._placing = placing
        self.experience = Experience()
        self.all_planned: datetime | None = None  # as `all_counted`, for an export with lots
        self._products: dict[str, frozenset[str]] = {}  # of each lot
        self._names: dict[str, frozenset[str]] = {}  # of each product's lots

    def named(self, name: str) -> list[Lot]:
        """One for each product. A closing that came before all else has the product ""."""
        return [self._all[name, product] for product in sorted(self._products.get(name, ()))]

    def of(self, product: str) -> list[Lot]:
        return [self._all[name, product] for name in self._names.get(product, ())]

    def parts(self, name: str, product: str) -> list[Sublot]:
        return [sublot for sublot in self._stock.coming.get(product, ()) if sublot.lot == name]

    def split(self, product: str) -> tuple[Decimal, ...]:
        """The shares of a lot's sublots that relot counts on, the largest first."""
        return self.experience.split(product)

    def days_late(self, product: str, at_least: int = 0) -> int:
        return self.experience.days_late(product, at_least) + self._common.rules.lot_margin_days

    def restore(self, name: str, lot: Lot) -> None:
        self._store(name, lot)
        self._expect(name, lot)

    def plan(
        self, name: str, product: str, plan: LotPlan, time: datetime | None, is_rest: bool = False
    ) -> None:
        """A plan includes what has come, but an export gives only the rest."""
        if closing := self._all.get((name, "")):
            self.forget(name, closing)
        lot = self._lot(name, product)
        is_finished = lot.closed or (not lot.plan and (lot.lesson or not lot.sizes))
        if is_finished and plan.date > (lot.last_pallet_by(time) or date.max):
            # Its number is being used again.
            lot.classified -= lot.classified_by(time)
            lot.pallets = [each for each in lot.pallets if time and each[0] > time]
            lot.classified_on = lot.classified_on if lot.pallets else None
            lot.sizes, lot.lesson, lot.booking = {}, None, None
        lot.plan, lot.closed, lot.time, lot.exported = plan, False, time or lot.time, None
        lot.is_doubted &= not plan.grade
        if is_rest:
            lot.take_rest(plan.quantity, time, self._common.today)
        self._forecast(name, lot)

    def close(self, name: str, product: str, time: datetime | None) -> None:
        lot = self._lot(name, product)
        lot.closed, lot.time, lot.closed_at = True, time or lot.time, time
        self._learn(name, lot)
        self._forecast(name, lot)

    def note_earlier_closing(self, name: str, product: str, time: datetime) -> bool:
        """A later plan has arrived first. True if that is of another lot with the same number."""
        lot = self._lot(name, product)
        lot.closed_at = max(time, lot.closed_at or time)
        if is_another := self._leave_out_earlier_lot(lot):
            lot.sizes = {}  # they are of both lots
            self._forecast(name, lot)
        return is_another

    def forget_bookings(self) -> None:
        """So that the next export's remainders are taken at their word."""
        self.all_planned = None
        for key, lot in self._all.items():
            if lot.booking:
                self._stock.keep(lot.product)
                lot.booking, self._common.changes.lots[key] = None, None

    def doubt_grade(self, name: str, lot: Lot, text: str) -> None:
        self._stock.keep(lot.product)
        lot.is_doubted, self._common.changes.lots[name, lot.product] = True, None
        self._common.report(Discrepancy("lot_unusable", text))

    def note_all_planned(self, time: datetime) -> None:
        self.all_planned = max(time, self.all_planned or time)

    def classify(
        self, name: str, product: str, parts: dict[SublotKey, Decimal], time: datetime | None
    ) -> None:
        """Take what has come off the lot's plan. Adding it to the stock is another verb."""
        lot = self._lot(name, product)
        if lot.lesson and not (lot.plan or lot.closed):  # its number is being used again
            lot.sizes, lot.lesson = {}, None
        lot.classified_on = self._common.today
        self._give(name, lot, parts, time)
        if lot.closed and time and lot.closed_at and time <= lot.closed_at:
            self._learn(name, lot)

    def correct(self, name: str, key: SublotKey, quantity: Decimal, time: datetime | None) -> None:
        """The lot has given that much more, or less. It says nothing of when the lot came."""
        lot = self._lot(name, key.product)
        lot.classified_on = lot.classified_on or self._common.today
        self._give(name, lot, {key: quantity}, time)
        if lot.lesson or lot.closed:
            self._learn(name, lot)

    def _give(
        self, name: str, lot: Lot, parts: dict[SublotKey, Decimal], time: datetime | None
    ) -> None:
        lot.add_pallet(sum(parts.values(), ZERO), time)
        if not (time and self._leave_out_earlier_lot(lot)):
            lot.add_sizes(parts)
        if lot.classified <= ZERO and any(parts.values()):  # all has been taken back
            lot.classified_on = None
        if lot.plan:
            # All who wait for it choose again, so that the strongest get what has really come.
            for line in [line for part in self.parts(name, lot.product) for line in part.holders]:
                self._placing.evict(line)
            self._forecast(name, lot)

    def _leave_out_earlier_lot(self, lot: Lot) -> bool:
        """Pallets from before a closing are not of a plan that was made and dated after them."""
        if not (lot.plan and lot.closed_at) or lot.closed or lot.exported:
            return False
        earlier = [each for each in lot.pallets if each[0] <= lot.closed_at]
        if not earlier or lot.plan.date <= max(earlier)[0].date():
            return False
        lot.classified -= sum(quantity for _, quantity in earlier)
        lot.pallets = [each for each in lot.pallets if each[0] > lot.closed_at]
        return True

    def turn(self) -> None:
        today, lots = self._common.today, sorted(self._all.items())
        for (name, _), lot in lots:
            quiet = (today - (lot.classified_on or today)).days >= _QUIET_DAYS
            if lot.sizes and quiet and not lot.expected:
                self._learn(name, lot)
            is_ahead = (booking := lot.booking) and booking.booked > lot.classified
            if booking and is_ahead and (today - booking.changed_on).days >= _QUIET_DAYS:
                # No event has told of those pallets, so the plan was cut.
                lot.booking = replace(booking, booked=lot.classified)
                self._common.changes.lots[name, lot.product] = None
        for (name, _), lot in lots:
            last = max(lot.heard_on, lot.plan.date if lot.plan else date.min)
            if (today - last).days > limits.LOT_DAYS:
                self.forget(name, lot)
            elif lot.expected:
                self._forecast(name, lot)
                if not lot.expected and not lot.classified:
                    self._doubt_lot(name, lot)

    def _doubt_lot(self, name: str, lot: Lot) -> None:
        text = (
            f"Lot {name} of {lot.product} is over {PATIENCE_DAYS} days past its date, so no order "
            "counts on it any more. Plan it again, or close it."
        )
        self._common.report(Discrepancy("lot_overdue", text))

    def _lot(self, name: str, product: str) -> Lot:
        self._stock.keep(product)
        self._common.changes.lots[name, product] = None
        if (lot := self._all.get((name, product))) is None:
            self._store(name, lot := Lot(product, self._common.today))
        lot.heard_on = self._common.today
        return lot

    def _store(self, name: str, lot: Lot) -> None:
        self._all[name, lot.product] = lot
        self._products[name] = self._products.get(name, frozenset()) | {lot.product}
        self._names[lot.product] = self._names.get(lot.product, frozenset()) | {name}

    def forget(self, name: str, lot: Lot) -> None:
        self._stock.keep(lot.product)
        lot.closed = True
        self._forecast(name, lot)
        self._common.changes.lots[name, lot.product] = None
        del self._all[name, lot.product]
        if others := self._products.pop(name) - {lot.product}:
            self._products[name] = others
        if others := self._names.pop(lot.product) - {name}:
            self._names[lot.product] = others

    def _learn(self, name: str, lot: Lot) -> None:
        if self.experience.learn(lot):
            self._common.changes.lots[name, lot.product] = None
            self._common.changes.learnt |= {lot.product: None, PLANT: None}

    def _forecast(self, name: str, lot: Lot) -> None:
        expected: tuple[Decimal, ...] = ()
        joins: tuple[Pallets | None, ...] = ()
        comes = None
        if (plan := lot.plan) and lot.remaining and not lot.is_given_up(self._common.today):
            shares = plan.split or self.split(lot.product)
            shares = tuple(share for share in shares if share_of(lot.remaining, share))
            expected = tuple(share_of(lot.remaining, share) for share in shares)
            joins = lot.pallets_by_share(shares)
            passed = max(0, (self._common.today - plan.date).days)
            late = self.days_late(lot.product, passed)
            comes = date.fromordinal(min(plan.date.toordinal() + late, date.max.toordinal()))
        is_same_grade = all(
            plan and part.key.grade == plan.grade for part in self.parts(name, lot.product)
        )
        if (expected, joins, comes) != (lot.expected, lot.joins, lot.comes) or not is_same_grade:
            lot.expected, lot.joins, lot.comes = expected, joins, comes
            self._common.changes.lots[name, lot.product] = None
            self._expect(name, lot)

    def _expect(self, name: str, lot: Lot) -> None:
        """Make the lot's expected sublots what `lot.expected` says."""
        product, grade = lot.product, lot.plan.grade if lot.plan else ""
        sizes = {expected_key(name, product, grade, n): size for n, size in enumerate(lot.expected)}
        joins = {
            key: (SublotKey(product, came.tone, came.caliber, grade), came.quantity)
            for key, came in zip(sizes, lot.joins, strict=False)
            if came and came.quantity
        }
        for key in sizes.keys() - self._stock.expected_sublots.keys():
            self._stock.expected_sublots[key] = Sublot(key, lot=name, comes=lot.comes)
            self._stock.coming.setdefault(product, []).append(self._stock.expected_sublots[key])
            self._stock.coming[product].sort(key=lambda sublot: sublot.key)
        for part in self.parts(name, product):
            size = sizes.get(part.key, ZERO)
            is_sooner = bool(lot.comes and part.comes and lot.comes < part.comes)
            if size > part.usable or is_sooner:
                self._common.changes.freed[product] = self._common.changes.eased[product] = None
            self._common.tally.expected += size - part.usable
            part.free += size - part.usable
            part.on_hand = part.usable = size
            part.comes, part.joins = lot.comes or part.comes, joins.get(part.key)
            for line in list(part.holders):
                if fit.suits(line, part):
                    self._placing.touch(line.delivery)  # to be told of a new date
                else:
                    self._placing.evict(line)
        self._stock.join_pallets(product)
