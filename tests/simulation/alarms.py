"""What a sales desk has been told of each delivery, and whether that is still true."""


class Alarms:
    def __init__(self):
        # "raised"; "quiet" if it has been reported, but is not at risk now; or "inherited" if
        # it came of an edit, and may have taken over what was said of another delivery.
        self._state = {}
        self._expected = {}

    def begin(self, earlier, deliveries, edited):
        self._said, self._recovered = set(), set()
        for name in edited:
            old, new = ([key for key in keys if key[0] == name] for keys in (earlier, deliveries))
            gone = [key for key in old if key not in deliveries]
            if any(key in self._state or key in self._expected for key in gone):
                self._state |= {key: "inherited" for key in new if key not in self._state}
        for told in self._state, self._expected:
            for key in told.keys() - deliveries.keys():
                del told[key]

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
