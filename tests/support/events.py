"""Input events as a producer writes them. Sublots are named "product/tone/caliber"."""

import itertools
import json
from datetime import date, timedelta

TODAY = date(2027, 1, 1)
SOON, LATER = 7, 60  # days: inside and outside the delivery horizon

_ids = itertools.count(1)


def event(kind, id=None, source="test", **data):
    return {
        "specversion": "1.0",
        "id": id or f"e{next(_ids)}",
        "source": source,
        "type": f"relot.{kind}",
        "data": data,
    }


def sublot(name):
    return dict(zip(("product", "tone", "caliber", "grade"), name.split("/"), strict=False))


def defined(product, box=None, **more):
    return event("product.defined", product=product, box=None if box is None else str(box), **more)


def classified(name, quantity, **more):
    shade = sublot(name)
    product = shade.pop("product")
    sublots = [shade | {"quantity": str(quantity)}]
    return event("lot.classified", lot="K1", product=product, sublots=sublots, **more)


def counted(name, quantity, **more):
    return event("stock.counted", **sublot(name), quantity=str(quantity), **more)


def adjusted(name, quantity, **more):
    return event("stock.adjusted", **sublot(name), quantity=str(quantity), **more)


def held(name, **more):
    return event("stock.held", **sublot(name), **more)


def released(name, **more):
    return event("stock.released", **sublot(name), **more)


def committed(order, days, *lines, amount=500, **more):
    """Each line is ("product", quantity), or ("product/tone", quantity) to require a tone."""
    lines = [
        {"line": str(number), **sublot(name), "quantity": str(quantity), "amount": str(amount)}
        for number, (name, quantity) in enumerate(lines, 1)
    ]
    return event("order.committed", order=order, due_date=day(days), lines=lines, **more)


def cancelled(order, **more):
    return event("order.cancelled", order=order, **more)


def locked(order, **more):
    return event("order.locked", order=order, **more)


def unlocked(order, **more):
    return event("order.unlocked", order=order, **more)


def shipped(order, **more):
    return event("order.shipped", order=order, **more)


def relabelled(name, to, **more):
    return event("stock.relabelled", **sublot(name), to=_shade(to), **more)


def goods(name, quantity=None, line=1):
    """One line of a shipment, a reversal or a pick. "/A" names a tone, and no product."""
    named = {code: value for code, value in sublot(name).items() if value}
    return {"line": line, **named} | ({"quantity": str(quantity)} if quantity else {})


def left(order, name, quantity, line=1):
    return shipped(order, lines=[goods(name, quantity, line)])


def came_back(order, name, quantity, line=1):
    return event("shipment.reversed", order=order, lines=[goods(name, quantity, line)])


def day(days):
    return (TODAY + timedelta(days)).isoformat()


def at(hour, event, days=0):
    return event | {"time": f"{day(days)}T{hour:02}:00:00Z"}


def with_line(order, number, **changes):
    order["data"]["lines"][number - 1] |= changes
    return order


def _shade(codes):
    return dict(zip(("tone", "caliber", "grade"), codes.split("/"), strict=False))


def as_bytes(event):
    return event if isinstance(event, bytes) else json.dumps(event).encode()


def json_lines(events):
    return b"".join(as_bytes(event) + b"\n" for event in events)
