"""What happens to the plant's boxes: pallets, counts, breakage, holds and relabels."""

from datetime import timedelta

from tests.simulation.truth import Fact, Lot, codes, product_of

PRODUCTS = "PQRS"
SHADES = "A/05/1", "A/06/1", "B/05/1", "B/05/2"
_UNCALIBRATED = "A//1", "B//1", "C//1", "B//2"
HOLDS = None, "lab"
_OPEN_LOTS = 5


def classify(plant):
    rng, lots = plant.rng, plant.truth.lots
    name = rng.choice(list(lots)) if lots and rng.random() < 0.3 else f"L{len(plant.facts)}"
    product = lots[name].product if name in lots else rng.choice(PRODUCTS)
    fact = Fact("lot.classified")
    shades = rng.sample(_shades(plant, product), 2)
    fact.moved = {f"{product}/{shade}": plant.quantity(0, 3) for shade in shades}
    if name in lots:
        fact.lots = {name: lots[name]._replace(made=lots[name].made + sum(fact.moved.values()))}
    parts = [codes(sublot) | {"quantity": quantity} for sublot, quantity in fact.moved.items()]
    plant.happen(fact, "kiln", {"lot": name, "product": product, "sublots": parts})


def plan(plant):
    rng, lots = plant.rng, plant.truth.lots
    if len(lots) >= _OPEN_LOTS:
        close(plant)
    lots = plant.truth.lots
    name = rng.choice(list(lots)) if lots and rng.random() < 0.4 else f"K{len(plant.facts)}"
    day = plant.today + timedelta(rng.choice([0, 1, 2, 4, 8]))
    split = rng.choice([["1"], ["0.5", "0.5"], ["0.6", "0.3"]])
    lot = lots.get(name) or Lot(rng.choice(PRODUCTS), 0, day, rng.choice("11112"), split)
    lot = lot._replace(quantity=plant.quantity(4, 16), date=day)
    data = {"lot": name} | {key: value for key, value in lot._asdict().items() if key != "made"}
    plant.happen(Fact("lot.planned", lots={name: lot}), "planner", data)


def close(plant):
    if name := next(iter(plant.truth.lots), None):
        plant.happen(Fact("lot.closed", lots={name: None}), "planner", {"lot": name})


def count(plant, sublot=None, is_right=False):
    """Most counts find what the books say. The others find that boxes have gone, or turned up."""
    if sublot := sublot or _some_sublot(plant):
        boxes = plant.truth.boxes[sublot]
        found = boxes if is_right or plant.rng.random() < 0.6 else plant.quantity(0, 6)
        fact = Fact("stock.counted", {sublot: found - boxes}, counted=(sublot,))
        plant.happen(fact, "stores", codes(sublot) | {"quantity": found})


def adjust(plant):
    sublot = _some_sublot(plant)
    if sublot and (change := max(plant.quantity(-4, 1), -plant.truth.boxes[sublot])):
        fact = Fact("stock.adjusted", {sublot: change})
        plant.happen(fact, "forklift", codes(sublot) | {"quantity": change})


def hold(plant):
    rng = plant.rng
    if (sublot := _some_sublot(plant)) and plant.truth.boxes[sublot]:
        set_hold(plant, sublot, rng.choice(HOLDS), rng.choice([None, plant.quantity(1, 3)]))


def set_hold(plant, sublot, name, quantity):
    """A quantity of 0 ends it."""
    fact = Fact("stock.released" if quantity == 0 else "stock.held")
    fact.holds = {(sublot, name): quantity}
    plant.happen(fact, "lab", codes(sublot) | {"hold": name, "quantity": quantity or None})


def release(plant):
    truth = plant.truth
    if not (held := [(sublot, name) for sublot, own in truth.holds.items() for name in own]):
        return
    (sublot, name), part = plant.rng.choice(held), plant.quantity(1, 2)
    # A poll has no time, so it could not tell how many boxes a whole hold covered just then.
    covered = truth.holds[sublot][name] or (0 if plant.erp else truth.boxes[sublot])
    if covered <= part or plant.rng.random() < 0.7:
        set_hold(plant, sublot, name, 0)
    else:
        fact = Fact("stock.released", {sublot: 0}, {(sublot, name): covered - part})
        plant.happen(fact, "lab", codes(sublot) | {"hold": name, "quantity": part})


def relabel(plant):
    rng, truth = plant.rng, plant.truth
    if not (old := _some_sublot(plant)) or not (boxes := truth.boxes[old]):
        return
    new = f"{product_of(old)}/{rng.choice(_shades(plant, product_of(old)))}"
    if truth.holds[old]:  # held boxes are kept apart from others
        new = "/".join((codes(old) | {"tone": f"H{len(plant.facts)}"}).values())
    if new == old:
        return
    data = codes(old) | {"to": codes(new)}
    begun = {
        name: order
        for name, order in truth.orders.items()
        if any(old in dict(line.gone) for line in order.lines.values())
    }
    # What customers have does not change grade, so their code must stay in use.
    is_regraded = codes(old)["grade"] != codes(new)["grade"]
    if not truth.holds[old] and (rng.random() < 0.4 or (is_regraded and begun)):
        boxes = data["quantity"] = min(boxes, plant.quantity(1, 3))
    fact = Fact("stock.relabelled", {old: -boxes, new: boxes})
    if "quantity" not in data:
        fact.relabel = old, new
        for name, quantity in truth.holds[old].items():
            fact.holds |= {(old, name): 0, (new, name): quantity}
        for name, order in begun.items():  # the customers have those very tiles
            lines = {number: line.relabelled(old, new) for number, line in order.lines.items()}
            fact.orders[name] = order._replace(lines=lines)
    plant.happen(fact, "stores", data)


def _shades(plant, product):
    return _UNCALIBRATED if plant.is_in_trade and product == "S" else SHADES


def _some_sublot(plant):
    stocked = [sublot for sublot, boxes in plant.truth.boxes.items() if boxes]
    known = stocked if plant.rng.random() < 0.9 else list(plant.truth.boxes)
    return plant.rng.choice(known) if known else None
