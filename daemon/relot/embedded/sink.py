"""Copying the outbox to a file or to standard output."""

import os
import stat
from collections.abc import Sequence
from io import FileIO
from mmap import ACCESS_READ, mmap

from relot.domain.errors import attempting
from relot.embedded.journal import Journal

_EVENTS_AT_ONCE = 5_000
_BLOCK = 1 << 16


class Sink:
    """A file gets each event exactly once. A pipe, which cannot be read back, at least once."""

    def __init__(self, name: str, journal: Journal, standard_output: int) -> None:
        self._name = "standard output" if name == "-" else name
        self._journal = journal
        self._written = journal.delivered
        self._torn = b""
        with attempting(f"write to {self._name}"):
            self._file = FileIO(os.dup(standard_output), "w") if name == "-" else FileIO(name, "a")
            self._fd = self._file.fileno()
            self._is_file = stat.S_ISREG(os.fstat(self._fd).st_mode)
            if self._is_file and name != "-":
                self._resume(name)

    def deliver(self, latest: Sequence[bytes] = ()) -> None:
        """`latest` are the last events in the outbox, which then need not be read back."""
        mend = "The events are stored, and the next start delivers them."
        with attempting(f"write to {self._name}", mend):
            if latest and self._written + len(latest) == self._journal.last_number():
                self._write(b"\n".join(latest) + b"\n")
                self._written += len(latest)
            while events := self._journal.undelivered(self._written, _EVENTS_AT_ONCE):
                self._write(b"\n".join([body for _, body in events]) + b"\n")
                self._written = events[-1][0]
            if self._is_file and self._written != self._journal.delivered:
                os.fsync(self._fd)
        if self._written != self._journal.delivered:
            self._journal.mark_delivered(self._written)

    def close(self) -> None:
        self._file.close()

    def _resume(self, name: str) -> None:
        """A crash may have come after a write and before its mark. The file's end tells."""
        last, self._torn = _last_lines(name)
        if number := self._journal.number_since_delivery(last):
            self._written = number
        elif last:
            self._skip_what_is_in(name)

    def _skip_what_is_in(self, name: str) -> None:
        """The file has got further than this state, as it has when a backup is restored."""
        with open(name, "rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as text:
            start = 0
            while events := self._journal.undelivered(self._written, _EVENTS_AT_ONCE):
                for number, body in events:
                    if (start := text.find(body + b"\n", start)) < 0:
                        return
                    self._written = number

    def _write(self, data: bytes) -> None:
        if torn := self._torn:  # finish our own half-written line, but leave anyone else's alone
            data = data.removeprefix(torn) if data.startswith(torn) else b"\n" + data
            self._torn = b""
        view = memoryview(data)
        while view:
            view = view[os.write(self._fd, view) :]


def _last_lines(name: str) -> tuple[bytes, bytes]:
    """The last complete line of a file, and whatever follows it."""
    with open(name, "rb") as file:
        size = file.seek(0, os.SEEK_END)
        length = _BLOCK
        while True:
            file.seek(max(0, size - length))
            lines = file.read().rsplit(b"\n", 2)
            if len(lines) == 3 or length >= size:
                return lines[-2] if len(lines) > 1 else b"", lines[-1]
            length *= 4
