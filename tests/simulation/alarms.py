"""What a sales desk has been told of each delivery, and whether that is still true."""


class Alarms:
    def __init__(self):
        # "raised"; "quiet" if it has been reported, but is not at risk now; or "inherited" if
        # it may have been, as after an edit, or while relot had not heard all the news.
        self._state = {}
        self._expected = {}
        self._has_lost_track = False

    def begin(self, deliveries, edited):
        self._said, self._recovered = set(), set()
        for name, _ in (self._state.keys() | self._expected.keys()) - deliveries.keys():
            if name in edited or self._has_lost_track:
                new = (key for key in deliveries if key[0] == name and key not in self._state)
                self._state |= dict.fromkeys(new, "inherited")
        for told in self._state, self._expected:
            for key in told.keys() - deliveries.keys():
                del told[key]

    def overhear(self, kind, key, data):
        """While relot knows other deliveries than the real ones, a word cannot be judged."""
        self._expected.pop(key, None)
        self._state[key] = "inherited"
        if kind == "expected":
            self._expected[key] = data

    def lose_track(self):
        self._state, self._has_lost_track = dict.fromkeys(self._state, "inherited"), True

    def unservable(self, key, _):
        assert self._state.get(key) != "raised", f"{key} is reported twice"
        self._say(key)
        self._state[key] = "raised"

    def recovered(self, key, _):
        assert self._state.pop(key, None), f"{key} recovered, and had not been reported"
        self._say(key)
        self._recovered.add(key)

    def expected(self, key, data):
        self._say(key)
        self._expected[key] = data
        if self._state.get(key) == "raised":
            self._state[key] = "quiet"

    def told(self):
        return self._expected

    def check(self, urgent, served):
        self._has_lost_track = False
        for key in self._said:
            assert (key in served) == (key in self._recovered), f"{key} is not as reported"
            assert key in served or key in urgent, f"{key} is not urgent, and is reported"
        for key, state in list(self._state.items()):
            if key in served:
                assert self._state.pop(key) == "inherited", f"{key} recovered, and is not reported"
            elif key not in urgent and state == "raised":
                self._state[key] = "quiet"
        self._expected = {
            key: told for key, told in self._expected.items() if key in urgent - served
        }
        for key in urgent - served - self._expected.keys():
            assert self._state.get(key, "quiet") != "quiet", (
                f"{key} is unservable, and not reported"
            )

    def _say(self, key):
        assert key not in self._said, f"{key} is both expected and at risk, or reported twice"
        self._said.add(key)
        self._expected.pop(key, None)
