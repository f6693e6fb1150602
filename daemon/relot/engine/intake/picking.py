"""Locks: the warehouse has begun to pick, perhaps from other sublots than were reserved."""

from relot.domain.inputs import OrderLocked, OrderUnlocked
from relot.domain.orders import Delivery, Line, Order
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.placing import fit
from relot.domain.placing.need import ties_among
from relot.domain.placing.tie import agree
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.engine.intake.naming import lines_by_name, named_sublot, no_such_line
from relot.engine.intake.orders import advance, known_order, takes_turn
from relot.engine.intake.stock import Time


def lock(portfolio: Portfolio, data: OrderLocked, time: Time) -> bool:
    order = known_order(portfolio, data)
    if order.status != "open":
        return False
    named = _named(portfolio, order, data, time)
    picked: dict[Delivery, dict[Line, SublotKey]] = {}
    for line, key in named.items():
        if line.quantity and not (time and time < (line.picked or time)):
            picked.setdefault(line.delivery, {})[line] = portfolio.journals.names_since(key, time)[
                -1
            ]
    is_overtaken = not picked and bool(data.lines or order.former_at(time))
    if is_overtaken or order.has_later("unlock", time):
        return False
    advance(portfolio, order, "lock", time)
    served = [delivery for delivery in order.deliveries if delivery.served]
    for delivery in picked or served or order.deliveries[:1]:
        if data.lines:
            portfolio.orders.note_picks(
                order, {line: named[line] for line in picked[delivery]}, time
            )
        _lock(portfolio, delivery, picked.get(delivery, {}))
    return True


def unlock(portfolio: Portfolio, data: OrderUnlocked, time: Time) -> bool:
    order = known_order(portfolio, data)
    if order.status != "open":
        return False
    advance(portfolio, order, "unlock", time)  # even if it is stale, it ends the locks before it
    if not takes_turn(portfolio, order, "lock", time):
        return False
    for delivery in order.deliveries:
        if delivery.locked:
            portfolio.placing.unlock(delivery)
    return True


def _named(
    portfolio: Portfolio, order: Order, data: OrderLocked, time: Time
) -> dict[Line, SublotKey]:
    """With no line named, the pickers can only mean what was reserved at the time."""
    former = order.former_at(time)
    lines = lines_by_name(order) if data.lines or former else {}
    if not data.lines:
        return {lines[each.name]: each.key for each in former if each.name in lines}
    keys = {}
    for number, named in enumerate(data.lines):
        field = f"data.lines[{number}]"
        if (line := lines.get((str(named.line), None))) is None:
            raise no_such_line(field, order.id, named.line)
        if line.quantity:
            keys[line] = named_sublot(portfolio, line, named, f"{field}.tone", time)
    return keys


def _lock(portfolio: Portfolio, delivery: Delivery, picked: dict[Line, SublotKey]) -> None:
    elsewhere, can_lock = {}, not delivery.suspended and (delivery.served or bool(picked))
    for line, key in picked.items():
        sublot = portfolio.stock.sublots.get(key)
        if sublot and sublot is line.reserved:
            continue
        text = f"Line {line.id} of order {delivery.order.id} is being picked from {key}"
        if sublot and sublot in fit.options(line, [sublot]):
            elsewhere[line] = sublot
            text += ", which was not reserved for it."
        else:
            can_lock = False
            text += ", which cannot serve it."
        stock = Holding(*key.published(), line.quantity)
        portfolio.report(Discrepancy("wrong_pick", text, delivery.order.id, line.id, stock))
    for tie, lines in ties_among(picked).items():
        if len({getattr(picked[line], tie.kind) for line in lines} - {""}) > 1:
            can_lock = False  # they could not be laid together
    for line in delivery.lines if can_lock else ():
        if line.sublot and line.sublot.comes and line not in elsewhere:
            portfolio.placing.evict(line)  # the repair finds it real stock, or breaks the lock
    if not can_lock:
        portfolio.placing.break_lock(delivery)
    elif elsewhere or not delivery.locked:
        portfolio.placing.lock(delivery, elsewhere)
        for line, sublot in elsewhere.items():
            portfolio.placing.prefer(line, sublot)  # or it would be sent back to its old one
        for sublot in dict.fromkeys(elsewhere.values()):
            _make_way(portfolio, delivery, sublot)
        _lead_mates(portfolio, delivery, elsewhere)


def _lead_mates(portfolio: Portfolio, delivery: Delivery, picked: dict[Line, Sublot]) -> None:
    """What must match these lines lets go of any other code, even if it was locked earlier."""
    for line, sublot in picked.items():
        for tie in line.ties:
            for mate in tie.lines:
                is_unlike = mate.sublot and not agree(tie.code(mate.sublot), tie.code(sublot))
                if is_unlike and mate.delivery is not delivery:
                    portfolio.placing.evict(mate)


def _make_way(portfolio: Portfolio, delivery: Delivery, sublot: Sublot) -> None:
    """The pickers' latest word outranks older locks too. The repair moves all who are unlocked."""
    locked = [line for line in sublot.holders if line.delivery.locked]
    left = sublot.usable - sum(line.quantity for line in locked if line.delivery is delivery)
    if left < 0:
        return
    for line in portfolio.placing.ranked(locked):
        if line.delivery is not delivery and line.delivery.locked:
            if line.quantity <= left:
                left -= line.quantity
            else:
                portfolio.placing.evict(line)
