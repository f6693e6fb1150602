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
    due_date = (TODAY + timedelta(days)).isoformat()
    return event("order.committed", order=order, due_date=due_date, lines=lines, **more)


def cancelled(order, **more):
    return event("order.cancelled", order=order, **more)


def locked(order, **more):
    return event("order.locked", order=order, **more)


def unlocked(order, **more):
    return event("order.unlocked", order=order, **more)


def shipped(order, **more):
    return event("order.shipped", order=order, **more)


def as_bytes(event):
    return event if isinstance(event, bytes) else json.dumps(event).encode()


def json_lines(events):
    return b"".join(as_bytes(event) + b"\n" for event in events)
