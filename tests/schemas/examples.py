"""A morning at a plant, played through the engine. It gives an example of every event."""

from tests.support.desk import Desk
from tests.support.events import event

PRODUCT = "MARFIL-60"
A, B = ({"tone": tone, "caliber": "05", "grade": "1"} for tone in ("A", "B"))


def _order(order, due_date, quantity, amount, **more):
    line = {"line": "1", "product": PRODUCT, "grade": "1", "quantity": quantity, "amount": amount}
    return {"order": order, "due_date": due_date, "lines": [line], **more}


def _morning():
    stock = [{"product": PRODUCT, **A, "quantity": "144"}]
    june = _order("SO-1001", "2027-06-01", "100.8", "1814.40", reserved={"1": A})
    yield "import.staged", {"export": "2027-01-01", "part": 1, "stock": stock, "orders": [june]}
    yield "import.completed", {"export": "2027-01-01", "parts": 1}
    lot = {"lot": "K2-0417", "product": PRODUCT, "sublots": [B | {"quantity": "108"}]}
    yield "lot.classified", lot
    terms = {"customer": "C-204", "priority": "2", "version": 1}
    yield "order.committed", _order("SO-1002", "2027-01-08", "129.6", "2462.40", **terms)
    yield "reservations.requested", {}
    yield "order.locked", {"order": "SO-1002"}
    yield "stock.held", {"product": PRODUCT, **A}
    yield "stock.released", {"product": PRODUCT, **A}
    yield "order.unlocked", {"order": "SO-1002"}
    yield "stock.counted", {"product": PRODUCT, **A, "quantity": "142.56"}
    yield "stock.adjusted", {"product": PRODUCT, **B, "quantity": "-1.44"}
    yield "order.shipped", {"order": "SO-1002", "lines": [{"line": "1", "quantity": "129.6", **A}]}
    yield "shipment.reversed", {"order": "SO-1002", "lines": [{"line": "1", "quantity": "1.44"}]}
    yield "stock.relabelled", {"product": PRODUCT, **B, "to": {"tone": "C"}, "quantity": "1.44"}
    yield "order.held", {"order": "SO-1001"}
    yield "order.released", {"order": "SO-1001"}
    yield "order.cancelled", {"order": "SO-1001", "version": 2}
    plan = {"product": PRODUCT, "grade": "1", "quantity": "1440", "date": "2027-01-06"}
    yield "lot.planned", {"lot": "K2-0431", **plan, "split": ["0.5", "0.3"]}
    yield "order.committed", _order("SO-1003", "2027-01-12", "720", "12960")
    yield "lot.closed", {"lot": "K2-0431"}
    yield "reallocation.requested", {}
    yield "product.defined", {"product": PRODUCT, "box": "1.44", "pallet": 32}
    yield "order.locked", {"order": "SO-9999"}


def examples():
    """The first event of each type."""
    inputs = [
        event(kind, id=str(number), source="erp", site="main", **data)
        for number, (kind, data) in enumerate(_morning(), 1)
    ]
    desk = Desk()
    desk.send(*inputs[:3])  # the rush order that follows makes the more telling examples
    outputs = [published for sent in inputs[3:] for published in desk.send(sent)]
    found = {}
    for example in inputs + outputs:
        found.setdefault(example["type"], example)

    # These would differ from one machine to the next.
    resolve = found["relot.reallocation.completed"]["data"]
    resolve |= {name: round(resolve[name], 4) for name in ("objective", "bound", "gap")}
    resolve["seconds"] = 0.01
    found["relot.event.rejected"]["data"]["where"] = {"input": "events.jsonl", "line": len(inputs)}
    found["relot.event.rejected"]["source"] = "relot/rejections/embedded"
    return found
