"""The warehouse. It picks and ships what relot has published, and sometimes errs."""

from collections import Counter

from tests.simulation.truth import Fact, codes

_ERRS = 0.1


def pick(plant):
    if not (needs := _some_delivery(plant, plant.reserved)):
        return
    lines = {line: _fetch(plant, line, need) for line, need in needs.items()}
    data = _about(lines, [_named(line, sublot) for line, sublot in lines.items()])
    if _is_as_reserved(plant, {line: (lines[line], needs[line].quantity) for line in needs}):
        del data["lines"]
    plant.picked |= lines
    plant.happen(Fact("order.locked", lines=lines), "dock", data)


def put_back(plant):
    if plant.picked:
        name = plant.rng.choice(list(plant.picked)).partition("/")[0]
        lines = {line: at for line, at in plant.picked.items() if line.startswith(f"{name}/")}
        plant.picked = {line: at for line, at in plant.picked.items() if line not in lines}
        plant.happen(Fact("order.unlocked", lines=lines), "dock", {"order": name})


def ship(plant):
    """Only boxes that are there, and not on hold, can leave."""
    rng, loads, taken = plant.rng, {}, Counter()
    needs = _some_delivery(plant, plant.picked if rng.random() < 0.6 else plant.reserved)
    is_part = rng.random() < 0.35
    for line, need in list(needs.items())[: 1 if is_part else None]:
        sublot = plant.picked.get(line) or _fetch(plant, line, need)
        # Unless the ERP prints the load's papers, it goes by a reservation that may be out of date.
        wanted = need.quantity if plant.erp else plant.reserved.get(line, (0, need.quantity))[1]
        wanted = min(wanted, plant.quantity(1, 3)) if is_part else wanted
        if quantity := min(wanted, plant.truth.usable(sublot) - taken[sublot]):
            loads[line] = sublot, quantity
            taken[sublot] += quantity
    if loads:
        is_whole = {line: load[1] for line, load in loads.items()} == {
            line: need.quantity for line, need in needs.items()
        }
        _load(plant, "order.shipped", loads, is_bare=is_whole and _is_as_reserved(plant, loads))
        plant.loads = [*plant.loads, *loads][-5:]
        for line in loads:
            if not plant.truth.need(line):
                plant.picked.pop(line, None)


def reverse(plant):
    """A customer refuses some of what came last."""
    if plant.loads:
        line = plant.loads.pop(plant.rng.randrange(len(plant.loads)))
        name, number = line.split("/")
        order = plant.truth.orders[name]
        is_too_soon = plant.erp and (order.cancelled or plant.erp.is_busy_with(name))
        if (gone := order.lines[number].gone) and not is_too_soon:
            sublot, quantity = gone[-1]
            back = min(quantity, plant.quantity(1, 6))
            _load(plant, "shipment.reversed", {line: (sublot, -back)})


def _load(plant, kind, loads, is_bare=False):
    fact, named = Fact(kind, Counter()), []
    order = plant.truth.orders[next(iter(loads)).partition("/")[0]]
    lines = dict(order.lines)
    for line, (sublot, quantity) in loads.items():
        number = line.partition("/")[2]
        lines[number] = lines[number].loaded(sublot, quantity, len(plant.facts))
        fact.moved[sublot] -= quantity
        fact.lines[line], fact.loaded[line] = sublot, quantity
        named.append(_named(line, sublot) | {"quantity": abs(quantity)})
    fact.orders = {order.name: order._replace(lines=lines)}
    plant.happen(fact, "dock", {"order": order.name} if is_bare else _about(loads, named))


def _some_delivery(plant, among):
    names = [name for line in among if (name := line.partition("/")[0]) in plant.truth.open]
    deliveries = plant.truth.open[plant.rng.choice(names)].values() if names else ()
    return next((needs for needs in deliveries if needs.keys() <= among.keys()), {})


def _fetch(plant, line, need):
    """The sublot that the picker goes to."""
    others = [
        sublot
        for sublot in plant.sublots[need.product]
        if plant.truth.boxes[sublot] and codes(sublot)["grade"] == need.grade
    ]
    errs = others and plant.rng.random() < _ERRS
    return plant.rng.choice(others) if errs else plant.reserved[line][0]


def _is_as_reserved(plant, loads):
    """Then the event need not name its lines."""
    prefix = next(iter(loads)).partition("/")[0] + "/"
    own = {line: held for line, held in plant.reserved.items() if line.startswith(prefix)}
    return plant.is_informed and not (plant.erp or plant.senders.has_wrong_clocks) and own == loads


def _named(line, sublot):
    return {"line": line.partition("/")[2]} | codes(sublot)


def _about(lines, named):
    return {"order": next(iter(lines)).partition("/")[0], "lines": named}
