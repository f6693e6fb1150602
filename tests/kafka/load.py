"""A stream whose right outcome is known, and an audit of what was published for it."""

import threading
from collections import Counter
from decimal import Decimal

from tests.support.events import LATER, SOON, adjusted, as_bytes, classified, committed
from tests.support.processes import eventually
from tests.support.warehouse import Warehouse, sublot_name

SITES = ["onda", "nules", "alcora", "betxi", "moncofa"]


class Load:
    """In each round an urgent order takes a later one's stock, which a new lot then replaces.

    A round ends with junk, as its rejection has no id to hide that it was read twice.
    """

    def __init__(self, kafka, sites=SITES, partitions=1):
        kafka.create("input", partitions)
        self._kafka, self._sites = kafka, sites
        self._producer = kafka.producer()
        self._rounds = 0
        self._stock = {}  # of the round's sublots, once the event with this id is applied
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join()

    def progresses(self):
        """Waits until everything that has been sent so far is decided."""
        self._kafka.events("rejected", at_least=max(1, self._rounds) * len(self._sites))

    def audit(self):
        assert self._producer.flush(120) == 0
        self.progresses()
        rejections = self._kafka.events("rejected")
        Warehouse(rejections)
        assert Counter(event["data"]["input"] for event in rejections) == {
            f"junk {site} {n}": 1 for site in self._sites for n in range(self._rounds)
        }
        warehouse = Warehouse()
        for event in eventually(self._all_published):
            warehouse.apply(event)
            if event["type"] == "relot.reservation.assigned":
                data = event["data"]
                sublot = sublot_name(data)
                on_hand = self._stock[data["cause"]["id"]][sublot]
                assert warehouse.load[data["site"], sublot] <= on_hand, f"overbooked: {event}"
        expected = {f"U{n}/1": (f"P{n}/A", Decimal(6)) for n in range(self._rounds)}
        expected |= {f"L{n}/1": (f"P{n}/B", Decimal(8)) for n in range(self._rounds)}
        for site in self._sites:
            assert warehouse.reservations(site) == expected

    def _all_published(self):
        """Three assignments a round. A transaction's topics become visible one by one."""
        events = self._kafka.events()
        assigned = sum(event["type"] == "relot.reservation.assigned" for event in events)
        assert assigned <= 3 * self._rounds * len(self._sites)
        return assigned == 3 * self._rounds * len(self._sites) and events

    def _run(self):
        while not self._ended.wait(0.25):
            for site in self._sites:
                for value in self._round(site, self._rounds):
                    self._producer.produce(self._kafka.topic("input"), value, site)
            self._producer.poll(0)
            self._rounds += 1

    def _round(self, site, n):
        a, b = f"P{n}/A", f"P{n}/B"
        steps = [
            (classified(a, 10, site=site), 10, 0),
            (committed(f"L{n}", LATER, (f"P{n}", 8), site=site), 10, 0),
            (committed(f"U{n}", SOON, (f"P{n}", 6), site=site), 10, 0),
            (adjusted(a, -3, site=site), 7, 0),
            (classified(b, 8, site=site), 7, 8),
        ]
        for event, in_a, in_b in steps:
            self._stock[event["id"]] = {a: in_a, b: in_b}
            yield as_bytes(event)
        yield f"junk {site} {n}".encode()
