"""Unruly producers on a small, tight plant: every event type, late, repeated or damaged."""

import json
from collections import deque
from datetime import UTC, datetime, timedelta

from tests.simulation.happenings import Happenings

_SOURCES = {"cancelled": "cancel", "shipped": "wms", "locked": "wms", "unlocked": "wms"}
_LATEST = 60  # how many events a late one may be behind


class Producers:
    """At one site every event has a time, and at the other none has."""

    def __init__(self, rng, with_plans=False):
        self._rng = rng
        self._count = 0
        self._sites = {name: Happenings(rng, with_plans) for name in ("main", "north")}
        self._timed = rng.choice(["main", "main", "north"])
        self._sent = deque(maxlen=100)

    def lines(self, count, today):
        rng, events = self._rng, []
        while len(events) < count:
            site = rng.choices(list(self._sites), [4, 1])[0]
            late = rng.choice([0, 0, 0, rng.randint(1, _LATEST)])
            for kind, data in self._sites[site].next(today):
                events.append(self._envelope(kind, data | {"site": site}, today, late))
        # Each source keeps its own sequence, but one may overtake another.
        delay = {source: rng.uniform(0, 4) for source in ("lot", "stock", "order", "cancel", "wms")}
        lines = []
        for _, event in sorted(
            enumerate(events), key=lambda e: e[0] + delay.get(e[1]["source"], 0)
        ):
            line = json.dumps(event)
            if event["source"] != "dock":
                self._sent.append(line)
            lines.append(line[: rng.randrange(1, len(line))] if rng.random() < 0.01 else line)
            if self._sent and rng.random() < 0.05:
                lines.append(rng.choice(self._sent))
        return lines

    def _envelope(self, kind, data, today, late):
        self._count += 1
        area, verb = kind.split(".")
        event = {
            "specversion": "1.0",
            "id": str(self._count),
            "source": _SOURCES.get(verb, area),
            "type": f"relot.{kind}",
            "data": data,
        }
        if data["site"] != self._timed:
            return event
        # What a late shipment means by "its own sublot" is more than the ledger can know.
        if verb in ("shipped", "reversed") and "tone" not in data.get("lines", [{}])[0]:
            event["source"], late = "dock", 0
        since = timedelta(milliseconds=self._count - late, microseconds=self._count % 1_000)
        return event | {"time": (datetime(*today.timetuple()[:3], tzinfo=UTC) + since).isoformat()}
