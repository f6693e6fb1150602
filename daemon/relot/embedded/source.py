"""Reading JSON Lines from a file or a live pipe, in batches, from where the last run stopped."""

import codecs
import hashlib
import os
import select
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec import Struct

from relot.domain import limits
from relot.domain.errors import UserError
from relot.domain.outputs import Where
from relot.embedded.journal import Position
from relot.engine.received import Received, receive

_BLOCK = 1 << 20
_IDLE_SECONDS = 0.2


class InputLine(Struct, frozen=True):
    received: Received
    position: Position | None  # just after this line, if the input is a file


class Source:
    def __init__(self, name: str) -> None:
        self._name = "standard input" if name == "-" else _as_text(name)
        try:
            # A named pipe would otherwise hold up the start until it has a writer.
            self._fd = os.dup(0) if name == "-" else os.open(name, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise UserError(f"Cannot read {self._name}: {error.strerror}.") from error
        is_file = name != "-" and stat.S_ISREG(os.fstat(self._fd).st_mode)
        self._path = _as_text(Path(name).resolve()) if is_file else None
        self._offset = 0
        self._lines = 0
        self._hash = hashlib.sha256()

    def resume(self, stored: Callable[[str], Position | None]) -> None:
        """Skip what an earlier run consumed, provided that the file still starts with it."""
        if not self._path or not (position := stored(self._path)):
            return
        whole_lines = self._skip(position.offset)
        if self._hash.digest() != position.digest:
            self._skip(0)
        elif whole_lines < position.offset and self._last_line_goes_on():
            self._skip(whole_lines)  # it was half written at the time

    def batches(self) -> Iterator[list[InputLine]]:
        """Whatever has arrived, which is nothing while a pipe is silent. Ends with the input."""
        begun = b""  # of a line whose end has not arrived
        while (block := self._read()) != b"":
            *endings, rest = (block or b"").split(b"\n")
            batch, now = [], time.time()
            for ending in endings:
                self._count(ending + b"\n")
                if line := self._line(begun + ending, now):
                    batch.append(line)
                begun = b""
            self._count(rest)
            begun = (begun + rest)[: limits.EVENT_BYTES + 2]  # enough to be rejected as too long
            yield batch
        yield [line] if (line := self._line(begun, time.time())) else []

    def close(self) -> None:
        os.close(self._fd)

    def _last_line_goes_on(self) -> bool:
        return os.pread(self._fd, 1, self._offset) not in (b"", b"\r", b"\n")

    def _skip(self, length: int) -> int:
        """Go to this offset as if reading up to it. Returns where the last whole line ends."""
        self._hash, self._offset, self._lines = hashlib.sha256(), 0, 0
        whole = 0
        while block := os.pread(self._fd, min(_BLOCK, length - self._offset), self._offset):
            if b"\n" in block:
                whole = self._offset + block.rindex(b"\n") + 1
            self._count(block)
            self._lines += block.count(b"\n")
        os.lseek(self._fd, self._offset, os.SEEK_SET)
        return whole

    def _read(self) -> bytes | None:
        try:
            if not select.select([self._fd], [], [], _IDLE_SECONDS)[0]:
                return None
            block = os.read(self._fd, _BLOCK)
        except OSError as error:
            raise UserError(f"Cannot read {self._name}: {error.strerror}.") from error
        if not self._offset and block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise UserError(f"{self._name} is UTF-16, but events are UTF-8. Save it as UTF-8.")
        return block

    def _count(self, data: bytes) -> None:
        self._offset += len(data)
        if self._path:
            self._hash.update(data)

    def _line(self, text: bytes, now: float) -> InputLine | None:
        self._lines += 1
        if not text or text.isspace():
            return None
        received = receive(text.removesuffix(b"\r"), Where(self._name, self._lines), now)
        position = Position(self._path, self._offset, self._hash.digest()) if self._path else None
        return InputLine(received, position)


def _as_text(path: str | Path) -> str:
    """A file's name need not be UTF-8, but an event and the journal must be."""
    return os.fsencode(path).decode(errors="backslashreplace")
