"""How news of the plant reaches relot: late, twice, damaged, with no time or by a wrong clock."""

import json
from collections import deque
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple

from relot.domain.cloudevents import encode_input

WEATHERS = "calm", "calm", "late", "late", "one wrong clock", "one wrong clock", "wrong clocks"
_SENDERS = "sales", "credit", "export", "kiln", "planner", "lab", "stores", "forklift", "dock"
_RIGHT = timedelta()
_OFF = timedelta(seconds=40)  # a message is made each second, so this is that many places off
_WRONG = None, -_OFF, -_OFF, _OFF, timedelta(days=1)  # None is no clock at all
_LATEST = 40  # how many messages a late one may be behind


class Message(NamedTuple):
    event: dict
    facts: list  # that it tells of


class Senders:
    def __init__(self, site, rng):
        self.site, self._rng = site, rng
        self.messages = {}  # by id, for the auditor
        self._now, self._tick = None, 0
        self._clocks, self._lateness, self._one_clock = {}, 0, None
        self._waiting = []  # (due, sender, messages)
        self._sent, self._recent = [], deque(maxlen=100)

    @property
    def is_idle(self):
        return not (self._waiting or self._sent)

    @property
    def has_wrong_clocks(self):
        return bool(self._clocks)

    def turn_to(self, today):
        self._now = datetime.combine(today, time(1), UTC)

    def begin(self, weather, steady=False, one_clock=False):
        """With `steady`, the sales office has a right clock, as its orders have no versions."""
        rng, senders = self._rng, _SENDERS[steady:]
        self._now += 3 * _OFF  # no clock is so wrong that it reaches into another spell
        self._lateness = {"late": 0.3, "wrong clocks": 0.1}.get(weather, 0)
        if one_clock:
            self._one_clock = self._one_clock or [rng.choice([_RIGHT, _RIGHT, None, -_OFF])]
            self._clocks = dict.fromkeys(_SENDERS, *self._one_clock)
        elif weather == "one wrong clock":
            self._clocks = {rng.choice(["dock", "stores", "export", *senders]): rng.choice(_WRONG)}
        elif weather == "wrong clocks":
            self._clocks = {sender: rng.choice(_WRONG) for sender in rng.sample(senders, 5)}
        else:
            self._clocks = {}

    def has_clock(self, sender):
        return self._clocks.get(sender, _RIGHT) is not None

    def write(self, sender, kind, data, facts):
        """A message of this moment, which is not sent yet."""
        event = {"source": sender, "type": f"relot.{kind}", "data": data | {"site": self.site}}
        return self.sign(event, self._stamp(sender), facts)

    def send(self, sender, kind, data, facts):
        self._post(sender, [self.write(sender, kind, data, facts)])

    def send_book(self, sender, book, facts, poll=None):
        stamp = self._stamp(sender)
        name = f"{sender}-{self._tick}"
        events = book.events(name, self.site, complete=True, confirmed=True, poll=poll)
        *parts, last = (json.loads(encode_input(event)) for event in events)
        stamp = None if poll else stamp
        parts = [self.sign(part, stamp, []) for part in parts]
        self._post(sender, [*parts, self.sign(last, stamp, facts)])

    def deliver(self, message):
        rng, line = self._rng, json.dumps(message.event, default=str)
        if rng.random() < 0.01:  # cut short, and sent again
            self._sent.append(line[: rng.randrange(1, len(line))])
        self._sent.append(line)
        if len(line) < 10_000:
            self._recent.append(line)
        if self._recent and rng.random() < 0.05:
            self._sent.append(rng.choice(self._recent))

    def flush(self, until=None):
        self._waiting.sort(key=lambda waiting: waiting[0])
        while self._waiting and (until is None or self._waiting[0][0] <= until):
            for message in self._waiting.pop(0)[2]:
                self.deliver(message)

    def take(self):
        """The lines that have gone out since the last call."""
        sent, self._sent = self._sent, []
        return sent

    def _stamp(self, sender):
        self._tick += 1
        self._now += timedelta(seconds=1)
        offset = self._clocks.get(sender, _RIGHT)
        return None if offset is None else (self._now + offset).isoformat()

    def sign(self, event, stamp, facts):
        name = f"{self.site}-{len(self.messages)}"
        event = event | {"specversion": "1.0", "id": name, "time": stamp}
        event = {key: value for key, value in event.items() if value is not None}
        self.messages[name] = Message(event, facts)
        return self.messages[name]

    def _post(self, sender, messages):
        due = self._tick
        if self._rng.random() < self._lateness:
            due += self._rng.randint(1, _LATEST)
        if sender in self._clocks:  # with no good time, it must at least keep its own sequence
            due = max([due, *(then for then, own, _ in self._waiting if own == sender)])
        self._waiting.append((due, sender, messages))
        self.flush(self._tick)
