"""A second Python process of low priority, and messages to and from it over its standard streams.

Threads do all that can block, so whatever state the child is in, the parent waits only as long as
it chooses. The child ends when its input closes, so it never outlives the parent.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, NamedTuple

_NICENESS = 5  # events go first, yet a busy machine does not starve the child
_EXIT_SECONDS = 2.0
_GREETING = b"messages follow\n"  # a site's own start-up code may have printed before it

# In a group of its own, because Ctrl-C is for the parent.
if sys.platform == "win32":
    _APART: dict[str, Any] = {
        "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP
        | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    }
else:
    _APART: dict[str, Any] = {"process_group": 0}


class Gone(NamedTuple):
    """The last message from a child."""

    cause: str


class Child:
    def __init__(self, main: Callable[["Parent"], None]) -> None:
        """`main` is a module's function, which the child imports by its name."""
        self._process: subprocess.Popen[bytes] | None = None
        self._outgoing: SimpleQueue[object] = SimpleQueue()
        self._incoming: SimpleQueue[bytes] = SimpleQueue()
        self._gone = threading.Event()
        self._starter = _in_a_thread(self._attend, main)

    def send(self, message: object) -> None:
        self._outgoing.put(message)

    def receive(self, seconds: float) -> object:
        """None if nothing comes in that time."""
        with suppress(Empty):
            return pickle.loads(self._incoming.get(timeout=seconds))
        return None

    def close(self) -> None:
        self._outgoing.put(None)
        if not self._gone.wait(_EXIT_SECONDS):
            self._kill()
            self._gone.wait(_EXIT_SECONDS)

    def _kill(self) -> None:
        if self._process:
            self._process.kill()
        elif sys.platform == "linux":
            # It was stopped before it could run Python, so Popen has not given its id. It still
            # shares our port and the lock on the state, and must not be left behind.
            with suppress(OSError):
                children = Path(f"/proc/self/task/{self._starter.native_id}/children")
                for child in children.read_text().split():
                    os.kill(int(child), signal.SIGKILL)

    def _attend(self, main: Callable[["Parent"], None]) -> None:
        # The streams are taken first, so that nothing which an import prints gets into them.
        program = (
            f"from {__name__} import Parent; parent = Parent(); "
            f"from {main.__module__} import {main.__name__} as main; main(parent)"
        )
        try:
            process = self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", program],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                **_APART,
            )
        except OSError as error:
            cause = f"cannot run: {error.strerror}"
        else:
            assert process.stdout
            _in_a_thread(self._write, process.stdin)
            _read(process.stdout, self._incoming, _GREETING)
            cause = "died, perhaps for want of memory"
            process.wait()
        self._incoming.put(pickle.dumps(Gone(cause)))
        self._gone.set()

    def _write(self, stream: IO[bytes]) -> None:
        with suppress(OSError), stream:
            while (message := self._outgoing.get()) is not None:
                _write(stream, message)


class Parent:
    """The child's end."""

    def __init__(self) -> None:
        self.at_end: list[Callable[[], None]] = []
        self._incoming: SimpleQueue[bytes] = SimpleQueue()
        source, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        with open(os.devnull, "r+b") as nothing:
            os.dup2(nothing.fileno(), 0)
            os.dup2(2 if sys.stderr else nothing.fileno(), 1)  # what is printed is no message
        self._outgoing.write(b"\n" + _GREETING)
        if sys.platform != "win32":
            os.nice(_NICENESS)
        _in_a_thread(self._listen, source)

    def send(self, message: object) -> None:
        with suppress(OSError):
            _write(self._outgoing, message)

    def receive(self) -> Any:
        return pickle.loads(self._incoming.get())

    def _listen(self, source: IO[bytes]) -> None:
        _read(source, self._incoming)
        threading.Timer(_EXIT_SECONDS / 2, os._exit, [0]).start()  # a licence server may hang
        for action in self.at_end:
            action()
        os._exit(0)


def _write(stream: IO[bytes], message: object) -> None:
    # Twice, so that the reading thread only moves bytes, and imports nothing.
    pickle.dump(pickle.dumps(message), stream)
    stream.flush()


def _read(stream: IO[bytes], messages: SimpleQueue[bytes], greeting: bytes = b"") -> None:
    """To the stream's end."""
    with suppress(EOFError, OSError, pickle.UnpicklingError), stream:
        while greeting and stream.readline() not in (greeting, b""):
            pass
        while True:
            messages.put(pickle.load(stream))


def _in_a_thread(work: Callable[..., None], argument: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=[argument], name="child", daemon=True)
    thread.start()
    return thread
