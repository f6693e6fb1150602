"""One Apache Kafka node on loopback, with fresh data. `make kafka` runs this module."""

import fcntl
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from socket import socket

_POM = Path(__file__).with_name("pom.xml")
_CLUSTER = "cmVsb3QtdGVzdC1icm9rZQ"
_ONE_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1_000,
    "group.max.session.timeout.ms": 120_000,
    "log.cleaner.backoff.ms": 500,
    "log.cleaner.dedupe.buffer.size": 8_000_000,
}


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket()) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [probe.getsockname()[1] for probe in probes]


def jars():
    """Fetched once. The lock and the rename keep other runs from seeing half a download."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "relot"
    folder = cache / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "kafka.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            print("Fetching Apache Kafka with Maven", file=sys.stderr)
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            goal = "dependency:copy-dependencies", f"-DoutputDirectory={partial}"
            _run("mvn", "--quiet", "--batch-mode", "--file", _POM, *goal)
            partial.rename(folder)
    return folder


class Broker:
    """`listeners` maps the names of further listeners to their security protocols.

    `ports` are for the controller's listener, the plain one, and then those.
    """

    copies = 1

    def __init__(self, folder, listeners, properties, ports=None):
        protocols = {"CONTROLLER": "PLAINTEXT", "PLAINTEXT": "PLAINTEXT"} | listeners
        ports = zip(protocols, ports or free_ports(len(protocols)), strict=True)
        self.addresses = {name: f"127.0.0.1:{port}" for name, port in ports}
        self.address = self.addresses["PLAINTEXT"]
        self.log = folder / "broker.log"
        self._process = None
        self._file = folder / "server.properties"
        self._java = "java", "-Xmx384m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"
        self._java += (
            "-XX:+UnlockDiagnosticVMOptions",
            "-XX:-BytecodeVerificationRemote",
        )  # a quicker start
        self._java += "-cp", f"{jars()}/*"
        urls = ",".join(f"{name}://{address}" for name, address in self.addresses.items())
        own = {
            "log.dirs": folder / "data",
            "listeners": urls,
            "advertised.listeners": urls,
            "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
            "controller.quorum.voters": f"1@{self.addresses['CONTROLLER']}",
        }
        self._file.write_text(
            "".join(f"{k}={v}\n" for k, v in (_ONE_NODE | own | properties).items())
        )
        _run(*self._java, "kafka.tools.StorageTool", "format", "-t", _CLUSTER, "-c", self._file)

    def start(self):
        self.launch()
        self.await_start()

    def launch(self):
        with self.log.open("wb") as log:
            command = *self._java, "kafka.Kafka", self._file
            self._process = subprocess.Popen(command, stdout=log, stderr=log)

    def await_start(self):
        deadline = time.monotonic() + 180
        while b"Kafka Server started" not in self.log.read_bytes():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"Kafka did not start:\n{self.log.read_text()[-4_000:]}")
            time.sleep(0.1)

    def send_signal(self, number):
        self._process.send_signal(number)

    def stop(self, how=signal.SIGTERM):
        if self._process:
            self._process.send_signal(how)
            self._process.wait()


@contextmanager
def running_broker(listeners=None, properties=None):
    with tempfile.TemporaryDirectory(prefix="relot-kafka-") as folder:
        broker = Broker(Path(folder), listeners or {}, properties or {})
        try:
            broker.start()
            yield broker
        finally:
            broker.stop(signal.SIGKILL)


def _run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


def main():
    if missing := [program for program in ("java", "mvn") if not shutil.which(program)]:
        sys.exit(f"The broker needs {' and '.join(missing)}. Install Java 17 or later, and Maven.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), running_broker() as broker:
        print(broker.address, flush=True)
        print(f"Try `relot run --kafka {broker.address}`. Ctrl-C stops Kafka.", file=sys.stderr)
        signal.pause()


if __name__ == "__main__":
    main()
