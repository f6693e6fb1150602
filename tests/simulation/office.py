"""What the sales office does to the plant's orders."""

from datetime import timedelta
from decimal import Decimal

from tests.simulation import trade
from tests.simulation.erp import SHAPES, book_of, terms
from tests.simulation.truth import Fact, Line, Order
from tests.simulation.yard import PRODUCTS

_OPEN_ORDERS = 12
_BOXES = None, Decimal("0.5"), Decimal(1), Decimal("1.44"), Decimal("1.5")


def take_order(plant):
    rng = plant.rng
    lines = {str(number): _line(plant, number) for number in range(rng.choice([1, 1, 2, 2, 3]))}
    order = Order(f"O{len(plant.facts)}", _date(plant), lines, rng.choice([1, 1, 3]))
    if plant.is_in_trade:
        order = order._replace(project=trade.some_project(plant))
    commit(plant, order._replace(freight=rng.random() < 0.2))


def edit(plant):
    if not (order := _some_order(plant)):
        return
    rng, lines = plant.rng, dict(order.lines)
    number = rng.choice(list(lines))
    line, change = lines[number], rng.choice(["quantity", "quantity", "date", "swap", "add"])
    if change == "quantity":
        lines[number] = line._replace(ordered=line.shipped // 1 + _line(plant, number).ordered)
    elif change == "date":
        order = order._replace(due_date=_date(plant), priority=rng.choice([1, 1, 3]))
    elif len(lines) < 4 and order.version < 6:
        if change == "swap" and not any(f"{order.name}/{number}" in f.lines for f in plant.facts):
            del lines[number]
        lines[str(order.version + 2)] = _line(plant, order.version + 2)
    commit(plant, order._replace(lines=lines, version=order.version + 1))


def regroup(plant):
    if order := _some_order(plant):
        commit(plant, trade.regrouped(plant, order)._replace(version=order.version + 1))
        plant.catch_up()  # a project remembers a load under a name that is dropped afterwards


def commit(plant, order):
    fact = Fact("order.committed", orders={order.name: order})
    plant.happen(fact, "sales", terms(order) | _version(plant, order))
    if len(plant.truth.open) > _OPEN_ORDERS:
        cancel(plant, plant.truth.orders[next(iter(plant.truth.open))])


def cancel(plant, order=None):
    if order := order or _some_order(plant):
        order = order._replace(cancelled=True, version=order.version + 1)
        fact = Fact("order.cancelled", orders={order.name: order})
        plant.happen(fact, "sales", {"order": order.name} | _version(plant, order))


def check_credit(plant):
    orders = [plant.truth.orders[name] for name in plant.truth.open]
    held = [order for order in orders if order.credit_hold]
    if orders:
        order = plant.rng.choice(held if held and plant.rng.random() < 0.7 else orders)
        order = order._replace(credit_hold=not order.credit_hold)
        fact = Fact("order.held" if order.credit_hold else "order.released")
        fact.orders = {order.name: order}
        plant.happen(fact, "credit", {"order": order.name})


def define(plant):
    """A box changes between shifts, when no news is on its way."""
    product, box, truth = plant.rng.choice(PRODUCTS), plant.rng.choice(_BOXES), plant.truth
    for name, order in list(truth.orders.items()):
        if name not in truth.open and order.deliveries(truth.packed | {product: box}):
            cancel(plant, order)  # what was only rounding is written off
    fact = Fact("product.defined", packed={product: box})
    plant.catch_up()
    plant.happen(fact, "catalogue", {"product": product, "box": box, "pallet": box and 4})
    plant.catch_up()


def request(plant, kind=None):
    kind = kind or plant.rng.choice(["reallocation.requested", "reservations.requested"])
    plant.senders.send("desk", kind, {}, [plant.record(Fact(kind))])


def export(plant, is_stocktake=False):
    """All the stock and the open orders, as of now."""
    truth = plant.truth
    fact = Fact("import.completed", dict.fromkeys(truth.boxes, 0), counted=tuple(truth.boxes))
    fact.is_stocktake = is_stocktake
    orders = [order for order in truth.orders.values() if not order.cancelled]
    orders = [order for order in orders[:-30] if order.name in truth.open] + orders[-30:]
    delivered = {f"{o.name}/{n}": line.shipped for o in orders for n, line in o.lines.items()}
    book = book_of(orders, delivered, truth.boxes, SHAPES["ordered and delivered"])
    # It gives a finished line only as delivered, so relot cannot know what part was too much.
    over = {f"{o.name}/{n}" for o in orders for n, ln in o.lines.items() if ln.shipped > ln.ordered}
    plant.loads = [line for line in plant.loads if line not in over]
    plant.senders.send_book("export", book, [plant.record(fact)])


def _some_order(plant):
    names = list(plant.truth.open)
    return plant.truth.orders[plant.rng.choice(names)] if names else None


def _line(plant, number):
    """No two lines of an order are as large, or an export would seem to have renumbered them."""
    rng = plant.rng
    line = Line(
        product=rng.choice(PRODUCTS),
        ordered=plant.quantity(1, 7) + Decimal(number) / 100,
        amount=Decimal(rng.choice(["100", "100", "350.5"])),
        tone=rng.choice([None] * 11 + ["A"]),
        caliber=rng.choice([None] * 11 + ["05"]),
        grade=rng.choice("1111111112"),
        due_date=_date(plant) if rng.random() < 0.2 else None,
    )
    return trade.named(plant, line) if plant.is_in_trade else line


def _date(plant):
    return plant.today + timedelta(plant.rng.choice([-3, -1, 2, 5, 5, 8, 9, 12, 25, 31, 33]))


def _version(plant, order):
    return {"version": order.version} if plant.has_versions else {}
