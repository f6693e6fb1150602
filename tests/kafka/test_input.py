"""Whatever producers write is applied in its site's partition, or rejected with its place."""

import asyncio
import json

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy

from tests.kafka.deployment import Deployment
from tests.support.events import LATER, as_bytes, classified, committed
from tests.support.processes import eventually
from tests.support.warehouse import Warehouse

pytestmark = pytest.mark.xdist_group("kafka")

PARTITIONS = 3


@pytest.fixture(scope="module")
def kafka(broker, tmp_path_factory):
    """One replica for all these tests, each of which has a site of its own."""
    with Deployment(broker, tmp_path_factory.mktemp("input")) as deployment:
        deployment.start(kafka_partitions=PARTITIONS).ready()
        yield deployment


def sale(site):
    return classified("P/A", 10, site=site), committed("O", LATER, ("P", 10), site=site)


def served(kafka, site):
    return eventually(lambda: Warehouse(kafka.events()).served(site))


def binary(event):
    headers = {f"ce_{name}": event[name] for name in ("specversion", "id", "source", "type")}
    headers["content-type"] = "application/json"
    return {"value": json.dumps(event["data"]), "headers": headers}


def structured(event):
    return {"value": as_bytes(event), "headers": {"content-type": "application/cloudevents+json"}}


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_compressed_input_is_read(kafka, codec):
    events = [event | {"padding": "x" * 5_000} for event in sale(codec)]  # or it is sent plain
    kafka.send(*events, site=codec, compression_type=codec)
    assert served(kafka, codec) == {"O"}


@pytest.mark.parametrize("mode", [binary, structured])
@pytest.mark.parametrize("partition", range(PARTITIONS))
def test_an_event_with_no_key_reaches_its_site_from_any_partition(kafka, mode, partition):
    site = f"{mode.__name__} {partition}"
    stock, order = sale(site)
    kafka.send(stock, site=site)
    kafka.write("input", mode(order) | {"partition": partition})
    assert served(kafka, site) == {"O"}


def test_a_site_has_one_portfolio_whatever_its_events_are_keyed_by(kafka):
    site = "Castellón"
    lots = [classified("P/A", 1, site=site) for _ in range(12)]
    kafka.write(
        "input",
        *({"value": as_bytes(lot), "key": "K", "partition": n % 3} for n, lot in enumerate(lots)),
    )
    kafka.send(committed("O", LATER, ("P", 12), site=site), site=site)

    assert served(kafka, site) == {"O"}
    (record,) = [record for record in kafka.records("output") if record.key() == site.encode()]
    assert record.headers() == [("content-type", b"application/cloudevents+json; charset=UTF-8")]
    states = {r.partition() for r in kafka.records("state") if site.encode() in r.key()}
    assert states == {record.partition()}


def test_a_header_whose_name_is_not_utf8_does_not_block_the_partition(kafka, monkeypatch):
    class Latin1(str):
        def encode(self, _):
            return super().encode("latin-1")

    async def write():
        async with AIOKafkaProducer(bootstrap_servers=kafka.broker.address) as producer:
            stock, order = sale("latin")
            for event in [stock] * 200 + [order]:  # enough for Python to specialise the calls
                headers = [(Latin1("año"), b"2027")]
                await producer.send(
                    kafka.topic("input"), as_bytes(event), b"latin", headers=headers
                )

    # Only this builder lets a test write what a C producer can.
    for module in "producer", "message_accumulator":
        builder = f"aiokafka.producer.{module}.DefaultRecordBatchBuilder"
        monkeypatch.setattr(builder, _DefaultRecordBatchBuilderPy)
    asyncio.run(write())
    assert served(kafka, "latin") == {"O"}


def test_bad_records_are_rejected_with_their_place_and_the_partition_moves_on(kafka):
    stock, order = sale("after")
    bad = [
        ({"value": None}, "empty"),
        ({"value": b"\x00\xff\xfe", "key": b"\xff"}, "not JSON"),
        ({"value": as_bytes(stock | {"padding": "x" * 3_000_000})}, "larger than"),
        ({"value": as_bytes(classified("P/A", -1))}, "must not be negative"),
        (binary(stock) | {"value": "{"}, "not JSON"),
    ]
    first = sum(record.partition() == 1 for record in kafka.records("input"))
    good = [structured(stock), structured(order)]
    kafka.write("input", *(record | {"partition": 1} for record in [r for r, _ in bad] + good))

    assert served(kafka, "after") == {"O"}
    offsets = [r.offset() for r in kafka.records("input") if r.partition() == 1][first:]
    rejections = [event["data"] for event in kafka.events("rejected", at_least=len(bad))]
    for rejection, (_, cause), offset in zip(rejections, bad, offsets[: len(bad)], strict=True):
        assert rejection["where"] == {
            "topic": kafka.topic("input"),
            "partition": 1,
            "offset": offset,
        }
        assert cause in rejection["cause"]
