"""A sales desk. It opens orders' pages on a live site, and takes up some of their offers."""

from datetime import date

from relot.desk.orders import order_view
from tests.simulation import office
from tests.simulation.truth import Fact


def look(plant, site, is_caught_up, seen):
    waiting = [each.order.id for each in site.portfolio.orders.deliveries() if each.waiting]
    for name in plant.rng.sample(waiting, min(len(waiting), 2)):
        seen["pages opened"] += 1
        for offer in order_view(site, name).offers:
            is_steady = is_caught_up and plant.senders.is_idle and not plant.erp
            if is_steady and not plant.senders.has_wrong_clocks and _take(plant, name, offer):
                seen["offers taken"] += 1
                if plant.rng.random() < 0.5:  # the customer thinks better of it
                    office.cancel(plant, plant.truth.orders[name])


def _take(plant, name, offer):
    """Only a new date or priority. The ERP's version of the order stays as it is."""
    (event, *more), order = offer.events, plant.truth.orders[name]
    if more or offer.kind not in ("later", "give_way") or "lines" not in event["data"]:
        return False
    data, lines = event["data"], dict(order.lines)
    for line in data["lines"]:
        if line["line"] in lines:
            day = date.fromisoformat(line.get("due_date") or data["due_date"])
            lines[line["line"]] = lines[line["line"]]._replace(due_date=day)
    order = order._replace(lines=lines, priority=int(data["priority"]))
    fact = plant.record(Fact("order.committed", orders={name: order}))
    plant.senders.deliver(plant.senders.sign(event, None, [fact]))
    return True
