"""What the stored samples of format 2 were written from, and what must hold when they open."""

from tests.support import events as e
from tests.support.events import LATER, SOON, at


def _named(source, *events):
    return [each | {"source": source, "id": str(n)} for n, each in enumerate(events)]


def _book():
    delivered = [{"line": 1, "product": "E", "quantity": 20}]
    order = e.committed("EXPORTED", LATER, ("E", 40))["data"] | {"delivered": delivered}
    stock = [e.counted("E/A", 45)["data"]]
    yield e.event("import.staged", export="x", part=1, orders=[order], stock=stock)
    yield at(10, e.event("import.completed", export="x", parts=1, open_quantities=True))


BEFORE = _named(
    "before",
    at(1, e.classified("P/A", 100)),
    at(1, e.committed("PART", LATER, ("P", 60), customer="Baños del Sur")),
    at(2, e.left("PART", "P/A", 10)),
    at(6, e.relabelled("P/A", "B")),
    e.adjusted("P/B", -5),
    at(1, e.classified("H/A", 50)),
    at(3, e.held("H/A", hold="lab")),
    at(5, e.released("H/A", hold="lab", quantity=20)),
    at(4, e.counted("C/A", 30)),
    at(5, e.classified("C/A", 7)),
    at(5, e.committed("PICKED", SOON, ("C", 30))),
    at(6, e.locked("PICKED")),
    e.event("lot.planned", lot="K9", product="L", quantity=100, date=e.day(3), split=[1]),
    e.committed("EXPECTED", SOON, ("L", 80)),
    *_book(),
)

# Each of these is late, and ends right only if the journals have kept the samples' times.
AFTER = _named(
    "after",
    at(4, e.relabelled("P/A", "C")),  # it took the goods before they could become B
    at(2, e.classified("H/A", 9)),  # it is held too, as the part release came later
    at(3, e.classified("C/A", 500)),  # the count has seen it
    e.committed("EXPORTED", LATER, ("E", 60)),
    e.classified("L/A", 100) | {"data": e.classified("L/A", 100)["data"] | {"lot": "K9"}},
    e.committed("FREE", LATER, ("H", 20), ("C", 7)),
    e.committed("TOO-MUCH", LATER, ("H", 1)),
    e.committed("NOT-THERE", LATER, ("C", 1)),
)

RESERVED_BEFORE = {"PART/1": ("P/B", 50), "PICKED/1": ("C/A", 30), "EXPORTED/1": ("E/A", 40)}
RESERVED_AFTER = RESERVED_BEFORE | {
    "PART/1": ("P/C", 50),
    "EXPECTED/1": ("L/A", 80),
    "FREE/1": ("H/A", 20),
    "FREE/2": ("C/A", 7),
}
