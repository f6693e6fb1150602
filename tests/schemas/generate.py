"""Writes schemas/ afresh. Run it with `make schemas`."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import yaml

from relot.domain.inputs import INPUT_TYPES
from relot.domain.outputs import OUTPUT_TYPES
from relot.service.settings import Settings
from tests.schemas.examples import examples
from tests.schemas.json_schema import event_schemas

FOLDER = Path(__file__).parents[2] / "schemas"

_REJECTED = "relot.event.rejected"


def files():
    """The text of every file, by its path in the folder."""
    samples = examples()
    texts = {"asyncapi.yaml": "# Written by `make schemas`.\n" + _as_yaml(_asyncapi(samples))}
    for name, schema in event_schemas().items():
        texts[f"{name}.schema.json"] = json.dumps(schema, indent=2) + "\n"
        # On one line, so that `relot validate` and `relot run --input` take it as it is.
        texts[f"examples/{name}.json"] = json.dumps(samples[name]) + "\n"
    return texts


def _asyncapi(samples):
    usual = Settings()
    published = [name for name in OUTPUT_TYPES if name != _REJECTED]
    channels = {
        "events": ("receive", usual.kafka_input_topic, INPUT_TYPES, "Input, keyed by site."),
        "reservations": ("send", usual.kafka_output_topic, published, "Decisions, keyed by site."),
        "rejected": ("send", usual.kafka_rejected_topic, [_REJECTED], "Input that was refused."),
    }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "relot",
            "version": version("relot"),
            "description": "CloudEvents 1.0 in JSON. The addresses are the default Kafka topics; "
            "read them as read_committed. The embedded daemon carries the same events over HTTP "
            "and in files.",
        },
        "defaultContentType": "application/cloudevents+json",
        "servers": {
            "kafka": {
                "host": "{broker}",
                "protocol": "kafka",
                "variables": {"broker": {"default": "127.0.0.1:9092"}},
            }
        },
        "channels": {
            channel: {
                "address": topic,
                "description": text,
                "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
            }
            for channel, (_, topic, names, text) in channels.items()
        },
        "operations": {
            action + channel.title(): {
                "action": action,
                "channel": {"$ref": f"#/channels/{channel}"},
            }
            for channel, (action, *_) in channels.items()
        },
        "components": {
            "messages": {
                name: _message(name, kind, samples[name])
                for name, kind in (INPUT_TYPES | OUTPUT_TYPES).items()
            }
        },
    }


def _message(name, kind, example):
    return {
        "name": name,
        "summary": kind.__doc__,
        "payload": {
            "schemaFormat": "application/schema+json;version=draft-07",
            "schema": {"$ref": f"./{name}.schema.json"},
        },
        "examples": [{"payload": example}],
    }


def _as_yaml(document):
    unshared = json.loads(json.dumps(document))  # or shared parts would become YAML anchors
    return yaml.safe_dump(unshared, sort_keys=False, width=100)


if __name__ == "__main__":
    fresh = files()
    shutil.rmtree(FOLDER, ignore_errors=True)
    (FOLDER / "examples").mkdir(parents=True)
    for path, text in fresh.items():
        (FOLDER / path).write_text(text)
