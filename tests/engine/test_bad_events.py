import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relot.domain import limits
from relot.domain.cloudevents import decode
from relot.domain.errors import Rejected
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    adjusted,
    as_bytes,
    cancelled,
    classified,
    committed,
    counted,
    event,
    locked,
    shipped,
)


def with_data(event, **changes):
    return event | {"data": event["data"] | changes}


def ships(*lines):
    return shipped("O", lines=[{"line": "1", "quantity": 1} | line for line in lines])


ORDER = committed("X", LATER, ("P", 1))
LINE = ORDER["data"]["lines"][0]
TOO_MANY_LINES = [LINE | {"line": n} for n in range(limits.LINES_PER_ORDER + 1)]

BAD = [
    (b'{"specversion": "1.0", "id": ', None, "not JSON"),
    (b"\xff\xfe\x00", None, "not JSON"),
    (b"[1]", None, "Expected `object`"),
    (as_bytes(ORDER).replace(b"X", b"\xf1"), None, "UTF-8"),
    (b" " * limits.EVENT_BYTES + as_bytes(ORDER), None, "larger than 1,000,000 bytes"),
    (b"[" * 100_000, None, "nested more than 32"),
    (ORDER | {"specversion": "0.3"}, "specversion", "'0.3'"),
    (ORDER | {"id": ""}, "id", "length >= 1"),
    ({k: v for k, v in ORDER.items() if k != "source"}, "source", "is missing"),
    (event("lot.melted"), "type", "not an event type"),
    (ORDER | {"data": None}, "data.order", "is missing"),
    (with_data(ORDER, due_date="2027-02-30"), "data.due_date", "YYYY-MM-DD"),
    (with_data(ORDER, order=" "), "data.order", "is empty"),
    (with_data(ORDER, order="a\x00b"), "data.order", "control character"),
    (with_data(ORDER, site="s" * 101), "data.site", "longer than 100"),
    (with_data(ORDER, priority=0), "data.priority", "above zero"),
    (with_data(ORDER, lines=[]), "data.lines", "length >= 1"),
    (with_data(ORDER, lines=TOO_MANY_LINES), "data.lines", "length <= 5000"),
    (with_data(ORDER, lines=[LINE, LINE]), "data.lines", "appears twice"),
    (with_data(ORDER, lines=[LINE | {"tone": 5}]), "data.lines[0].tone", "got `int`"),
    (committed("X", LATER, ("P", 1), ("P", "NaN")), "data.lines[1].quantity", "not a finite"),
    (committed("X", LATER, ("P", "1,5")), "data.lines[0].quantity", "not a decimal"),
    (committed("X", LATER, ("P", -1)), "data.lines[0].quantity", "not be negative"),
    (classified("P/A", -5), "data.sublots[0].quantity", "not be negative"),
    (counted("P/A", "1e999999999"), "data.quantity", "12 digits"),
    (counted("P/A", "1e-999999999"), "data.quantity", "6 decimal places"),
    (classified("P/A", 999_999_999_999), "data.sublots[0].quantity", "past 12 digits"),
    (adjusted("P/A", -11), "data.quantity", "would leave -1"),
    (adjusted("P/A", -1, site="new"), "data.quantity", "would leave -1"),
    (locked("nobody"), "data.order", "not known"),
    (shipped("waiting"), "data.lines", "holds no stock"),
    (ships({}, {"line": "9"}), "data.lines[1].line", "no line '9'"),
]


def stocked():
    desk = Desk()
    desk.send(classified("P/A", 10), classified("P/B", 2))
    desk.send(committed("O", LATER, ("P", 5)), committed("waiting", LATER, ("P", 50)))
    return desk


def site_entries(desk):
    return {key: value for key, value in desk.stored.items() if key[0]}


@pytest.mark.parametrize(("bad", "field", "cause"), BAD, ids=[cause for *_, cause in BAD])
def test_a_bad_event_is_rejected_by_field_and_cause_and_changes_nothing(bad, field, cause):
    desk = stocked()
    before = site_entries(desk)
    (rejection,) = (event["data"] for event in desk.send(bad))

    assert (rejection["field"], rejection["where"]["line"]) == (field, 1)
    assert cause in rejection["cause"]
    assert rejection["truncated"] == (len(as_bytes(bad)) > 2000)
    assert site_entries(desk) == before
    desk.send(cancelled("O"), committed("next", LATER, ("P", 10)))
    assert desk.served == {"next"}


def test_a_rejected_event_can_be_sent_again_under_its_id(desk):
    desk.send(
        classified("P/A", -5, id="1"), classified("P/A", 5, id="1"), committed("O", LATER, ("P", 5))
    )
    assert desk.served == {"O"}


def test_unknown_fields_and_brackets_in_text_are_no_fault(desk):
    order = committed("O", LATER, ("P", 5), customer='"[{' * 50, colour=[{"deep": [1]}])
    desk.send(classified("P/A", 5), order | {"traceparent": "x"})
    assert desk.served == {"O"}


def test_a_site_past_the_limit_is_rejected(desk):
    published = desk.send(*(counted("P/A", 1, site=f"s{n}") for n in range(limits.SITES + 1)))
    assert [rejection["site"] for rejection in published.of("rejected")] == ["s1000"]


@settings(max_examples=1500)
@given(st.data())
def test_damaged_bytes_give_an_event_or_a_rejection_and_nothing_else(data):
    body = bytearray(as_bytes(ORDER))
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(body)))
        junk = st.binary(max_size=4) | st.sampled_from(
            [b"\\ud800", b"1e9999999999999999999", b'"', b"["]
        )
        body[at : at + data.draw(st.integers(0, 6))] = data.draw(junk)
    try:
        assert decode(bytes(body)).type == "relot.order.committed"
    except Rejected as rejected:
        assert rejected.cause


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.decimals().map(str)
    | st.sampled_from(["0001-01-01", "9999-12-31", "O", "P", "A", "999999999999.999999"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(list(LINE)), inner),
    max_leaves=4,
)  # fmt: skip


@settings(max_examples=600)
@given(st.sampled_from([ORDER, classified("P/A", 1), adjusted("P/A", 1), ships({})]), st.data())
def test_any_value_in_any_field_is_applied_or_rejected_and_survives_a_restart(valid, data):
    odd = json.loads(json.dumps(valid))
    fields = odd["data"]
    target = data.draw(
        st.sampled_from([fields, *fields.get("lines", []), *fields.get("sublots", [])])
    )
    key = data.draw(st.sampled_from([*target, "site", "priority", "version", "grade"]))
    target[key] = data.draw(ANY_JSON)

    desk = stocked()
    before = site_entries(desk)
    assert bool(desk.send(odd).of("rejected")) == (site_entries(desk) == before)
    desk.restart()
    assert desk.wait(1).of("completed")
