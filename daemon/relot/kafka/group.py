"""Which replica holds each partition, and where it serves HTTP.

A replica says so in its client id, so the address comes from the consumer group, and goes when the
replica leaves it.
"""

import ipaddress
import re
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from relot.kafka.admin import Admin, Admins
from relot.kafka.connection import Connection
from relot.service.settings import Address, Settings

_CLIENT_ID = re.compile(
    r"relot@(?P<address>(?P<host>[\w.-]+|\[[0-9a-fA-F:.]+\]):\d+)@(?P<machine>.*)"
)
_ATTEMPT_SECONDS = 3


def client_id(settings: Settings, bound: Address) -> str:
    host, port = settings.advertised_address() or bound
    with suppress(ValueError):
        if (ip := ipaddress.ip_address(host)).is_unspecified:
            host = _address_towards(Connection(settings).name, ip.version)
    return f"relot@{Address(host, port)}@{socket.gethostname()}"


def address_of(client_id: str) -> str | None:
    """HOST:PORT, if the replica names one that leads to it from this machine."""
    if not (named := _CLIENT_ID.fullmatch(client_id)):
        return None
    is_remote = named["machine"] != socket.gethostname()
    # Here, another machine's loopback address is some other program, which must not get the token.
    return (
        None
        if is_remote and Address(named["host"].strip("[]"), 0).is_loopback
        else named["address"]
    )


class Group:
    """Every method blocks, and raises Interrupted if the brokers are away."""

    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        self._settings = settings
        self._admins = Admins(Connection(settings), stopping)

    def has_members(self) -> bool:
        return bool(self._members())

    def owners(self) -> dict[int, str]:
        """The client id of each partition's owner. There are none during a rebalance."""
        return {
            place.partition: member.client_id
            for member in self._members()
            for place in member.assignment.topic_partitions
            if place.topic == self._settings.kafka_input_topic
        }

    def _members(self) -> Sequence[Any]:
        name = self._settings.kafka_group

        def ask(admin: Admin) -> Sequence[Any]:
            asked = admin.client.describe_consumer_groups([name], request_timeout=_ATTEMPT_SECONDS)
            return list(admin.result(asked[name]).members)

        return self._admins.ask(f"describe the group {name}", ask)


def _address_towards(brokers: str, version: int) -> str:
    """This machine's address on the way to a broker. In Kubernetes, that is the pod's."""
    family = socket.AF_INET if version == 4 else socket.AF_INET6
    for broker in brokers.split(","):
        host, _, port = broker.rpartition(":")
        with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.connect((host.strip("[]"), int(port)))  # which sends nothing
            return str(probe.getsockname()[0])
    with suppress(OSError):  # the brokers' names may not resolve until they are up
        return str(socket.getaddrinfo(socket.gethostname(), None, family)[0][4][0])
    return "localhost"
