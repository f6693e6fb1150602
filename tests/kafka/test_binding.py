"""The Kafka binding of CloudEvents."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relot.domain.cloudevents import Event, decode
from relot.domain.errors import Rejected
from relot.kafka.binding import Record, unpack
from tests.support.events import as_bytes, event

HEADERS = {
    "ce_specversion": b"1.0",
    "ce_id": b"7",
    "ce_source": "línea/2".encode(),
    "ce_type": b"relot.reallocation.requested",
}


def unpacked(value, headers):
    return unpack(Record(0, value, list(headers.items()), 0), "topic", 0)


def test_a_binary_event_needs_no_data():
    received = unpacked(None, HEADERS).event
    assert (received.source, received.id) == ("línea/2", "7")


@pytest.mark.parametrize("media_type", [b"application/JSON; charset=utf-8", b"a/vnd.erp+json"])
def test_a_binary_event_can_be_forwarded_in_structured_form(media_type):
    received = unpacked(b'{"site": "onda"}', HEADERS | {"content-type": media_type})
    assert received.event.site == "onda"
    assert decode(received.body) == received.event


def test_the_content_type_decides_the_mode_and_not_the_other_headers():
    body = as_bytes(event("reallocation.requested", id="inner"))
    headers = HEADERS | {"content-type": b"application/cloudevents+json; charset=UTF-8"}
    assert unpacked(body, headers).event.id == "inner"


@pytest.mark.parametrize(
    ("value", "headers", "field"),
    [
        (b'{}, "id": "other"', HEADERS, "data"),
        (b"[" * 100_000, HEADERS, None),
        (b"{}", HEADERS | {"content-type": b"application/avro"}, "datacontenttype"),
        (b"{}", HEADERS | {"ce_id": b"\xff"}, "id"),
        (b"{}", HEADERS | {"ce_source": None}, "source"),
        (b"{}", {"ce_id": b"7"}, "specversion"),
    ],
    ids=range(6),
)
def test_a_bad_binary_event_is_rejected_with_its_field(value, headers, field):
    rejected = unpacked(value, headers).event
    assert isinstance(rejected, Rejected)
    assert rejected.field == field


@given(
    st.none() | st.binary() | st.binary().map(b'{"site": "%s"}'.__mod__),
    st.dictionaries(st.sampled_from([*HEADERS, "content-type"]), st.none() | st.binary()),
)
def test_any_record_is_an_event_or_a_rejection(value, headers):
    assert isinstance(unpacked(value, HEADERS | headers).event, Event | Rejected)
