"""What a page takes for granted, and which of its commands are not run."""

import json

from tests.support.events import SOON, classified, committed

_BOOK = "relot import --orders examples/orders.csv --stock examples/stock.csv"
_EVENTS = classified("P/A", 10), committed("A", SOON, ("P", 1))


def _events_file(*events):
    lines = " ".join(f"'{json.dumps(event)}'" for event in events)
    return f"printf '%s\\n' {lines} > events.jsonl"


# A shell command that makes the reader's own files.
GIVEN = {
    "configuration.md": "echo 'time_limt = 30' > plant.toml",
    "events.md": _events_file(*_EVENTS, committed("B", SOON, ("P", -1))),
    "operations.md": f"cp examples/*.csv . && {_BOOK} | relot run --input -",
}

_KAFKA = "needs a broker. tests/kafka/test_commands.py runs it"
_SYNC = "never ends. tests/sync/test_readme.py runs it"
_CLUSTER = "needs Docker or a Kubernetes cluster"
_MAKE = "builds an environment, and runs for minutes"

# By page, how each command starts, and why it is not run.
NOT_RUN = {
    "README.md": {
        "make demo": "tests/test_demo.py runs it",
        "make test": "is what runs this",
        ". .venv/bin/activate": "the tests bring their own environment",
        "relot run --today 2027-01-01 --state erp-state": _SYNC,
        "relot sync": _SYNC,
    },
    "adding-a-rule.md": {"make ": _MAKE},
    "consumers.md": {
        "python examples/consumer.py": "never ends. tests/embedded/test_consumer.py runs it",
    },
    "kafka.md": {
        "make kafka": _KAFKA,
        "export RELOT_KAFKA": _KAFKA,
        "relot run &": _KAFKA,
        "relot import --orders orders.csv --stock stock.csv | relot send -": _KAFKA,
        "relot tail": _KAFKA,
    },
    "operations.md": {"docker ": _CLUSTER, "kubectl ": _CLUSTER, "helm ": _CLUSTER},
    "upgrades.md": {"helm ": _CLUSTER},
    "performance.md": {"make bench": _MAKE},
}
