"""A strict reader of relot's output, as a warehouse system would be."""

from collections import Counter
from decimal import Decimal


def sublot_name(data):
    return "/".join(data[code] or "" for code in ("product", "tone", "caliber", "grade")).rstrip(
        "/"
    )


class Warehouse:
    """Folds published events, and fails on a gap, a repeat or an impossible change."""

    def __init__(self, events=()):
        self.held = {}  # (site, order, line): (sublot, quantity)
        self.load = Counter()  # (site, sublot): quantity
        self.sequences = {}
        for event in events:
            self.apply(event)

    def apply(self, event):
        expected = self.sequences[event["source"]] = self.sequences.get(event["source"], 0) + 1
        assert int(event["sequence"]) == expected, f"gap or repeat: {event}"
        if not event["type"].startswith("relot.reservation."):
            return
        data = event["data"]
        line = data["site"], data["order"], data["line"]
        sublot, quantity = sublot_name(data), Decimal(data["quantity"])
        before = self.held.pop(line, None)
        if before:
            self.load[data["site"], before[0]] -= before[1]
        if event["type"] == "relot.reservation.released":
            assert before == (sublot, quantity), f"releases what it does not hold: {event}"
        else:
            assert before is None or before[0] == sublot, f"moves without a release: {event}"
            self.held[line] = sublot, quantity
            self.load[data["site"], sublot] += quantity

    def reservations(self, site="main"):
        """As {"order/line": (sublot, quantity)}."""
        return {f"{o}/{line}": held for (s, o, line), held in self.held.items() if s == site}

    def served(self, site="main"):
        return {order for s, order, _ in self.held if s == site}
