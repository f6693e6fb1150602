import copy
import json
import re
from functools import cache

import pytest
import yaml
from jsonschema import Draft7Validator

from relot.domain.cloudevents import decode, encode_input
from relot.domain.errors import Rejected
from relot.domain.inputs import INPUT_TYPES
from relot.domain.outputs import OUTPUT_TYPES
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.simulation.case_study import case_study
from relot.simulation.plant import Plant
from tests.schemas.generate import FOLDER, files
from tests.support import events as e
from tests.support.desk import Desk

ABSENT = object()
ODD_VALUES = [
    *(ABSENT, None, True, [], {}, 0, 7, -7, 2.5, 10**12, 2**63),
    *("", " ", " A ", "a\nb", "ñ" * 100, "ñ" * 101, "ñ" * 501, "2027-02-28", "2027-02-30"),
    *("0", "-0", "0.00", "-1", " 1.5 ", "+.5", "1E2", "1_0", "1,5", "1.2.3", "NaN", "Infinity"),
    *("0.000001", "0.0000001", "1.50000000", "1" + "0" * 12),
]


@cache
def validator(name):
    schema = json.loads((FOLDER / f"{name}.schema.json").read_text())
    return Draft7Validator(schema, format_checker=Draft7Validator.FORMAT_CHECKER)


def example(name):
    return json.loads((FOLDER / "examples" / f"{name}.json").read_text())


def is_taken(event):
    try:
        return bool(decode(e.as_bytes(event)))
    except Rejected:
        return False


def paths(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield (key,)
        yield from ((key, *rest) for rest in paths(node[key]))


def altered(event, path, value):
    node = event = copy.deepcopy(event)
    for key in path[:-1]:
        node = node[key]
    if value is ABSENT:
        del node[path[-1]]
    else:
        node[path[-1]] = value
    return event


def test_the_folder_is_what_the_event_types_give():
    stored = {str(p.relative_to(FOLDER)): p.read_text() for p in FOLDER.rglob("*") if p.is_file()}
    assert stored == files(), "run `make schemas`"


@pytest.mark.parametrize("name", INPUT_TYPES | OUTPUT_TYPES)
def test_an_example_fits_its_schema_also_with_unknown_fields(name):
    Draft7Validator.check_schema(validator(name).schema)
    event = example(name)
    validator(name).validate(event | {"traceparent": "1", "data": event["data"] | {"note": 1}})
    assert is_taken(event) == (name in INPUT_TYPES)
    assert not validator(name).is_valid(event | {"data": event["data"] | {"site": 5}})


@pytest.mark.parametrize("name", INPUT_TYPES)
def test_an_input_schema_and_the_decoder_agree_on_odd_values_in_every_field(name):
    original, disputed = example(name), []
    for path in paths(original):
        for value in ODD_VALUES:
            event = altered(original, path, value)
            if validator(name).is_valid(event) != is_taken(event):
                disputed.append((path, value))
    assert disputed == []


def test_every_event_of_a_simulated_run_fits_its_schema():
    book = case_study(seed=1, scale=0.1)
    plant, desk = Plant(book, e.TODAY, seed=1), Desk(Optimizer(Highs(), time_limit=0.5))
    seen = []

    def send(*events):
        for published in desk.send(*events):
            plant.observe(e.as_bytes(published))
            seen.append(published)

    send(*map(encode_input, book.events("opening")))
    for _ in range(5):
        desk.today = plant.today
        for event in map(encode_input, plant.work_day()):
            seen.append(json.loads(event))
            send(event)
    send(b"\xff", e.committed("rush", e.SOON, ("rare", 1e-6)), e.locked("rush"))
    send(e.counted("rare", "1E3"), e.event("reservations.requested"))
    send(e.event("lot.planned", lot="K9", product="new", quantity=9, date=str(desk.today)))
    send(e.committed("waits", e.SOON, ("new", 1)))

    for event in seen:
        validator(event["type"]).validate(event)
    assert {event["type"] for event in seen} >= set(OUTPUT_TYPES)


def test_asyncapi_puts_every_event_on_one_channel_with_its_schema():
    document = yaml.safe_load((FOLDER / "asyncapi.yaml").read_text())
    carried = [name for channel in document["channels"].values() for name in channel["messages"]]
    assert sorted(carried) == sorted(INPUT_TYPES | OUTPUT_TYPES)
    for name in carried:
        path = document["components"]["messages"][name]["payload"]["schema"]["$ref"]
        assert json.loads((FOLDER / path).read_text())["title"] == name


@pytest.mark.parametrize("name", INPUT_TYPES | OUTPUT_TYPES)
def test_the_manual_names_every_event_and_field(name):
    words = set(re.findall(r"[\w.]+", (FOLDER.parent / "docs/reference/events.md").read_text()))
    structs = validator(name).schema["definitions"].values()
    assert {name, *(field for s in structs for field in s.get("properties", ()))} <= words
