"""Reading JSON Lines from a file or a live pipe, in batches, from where the last run stopped."""

import codecs
import hashlib
import os
import stat
import time
from collections.abc import Callable, Iterator
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from relot.domain import limits
from relot.domain.errors import UserError, attempting
from relot.domain.outputs import Where
from relot.embedded.journal import Position
from relot.embedded.pipe import Pipe
from relot.engine.received import Received, receive

_BLOCK = 1 << 20
_UTF_16 = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE


class Batch(NamedTuple):
    events: list[Received]
    positions: list[Position | None]  # just after each event's line, if the input is a file


class Source:
    def __init__(self, name: str) -> None:
        self._name = "standard input" if name == "-" else _as_text(name)
        with attempting(f"read {self._name}"):
            is_file = name != "-" and stat.S_ISREG(os.stat(name).st_mode)
            self._input = FileIO(name) if is_file else Pipe(os.dup(0) if name == "-" else name)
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

    def batches(self) -> Iterator[Batch]:
        """Whatever has arrived, which is nothing while a pipe is silent. Ends with the input."""
        begun = b""  # of a line whose end has not arrived
        while (block := self._read()) != b"":
            *lines, rest = (block or b"").split(b"\n")
            positions = self._positions(lines)
            self._count(rest)
            if lines:
                lines[0], begun = begun + lines[0], b""
            begun = (begun + rest)[: limits.EVENT_BYTES + 2]  # enough to be rejected as too long
            yield self._batch(lines, positions)
        yield self._batch([begun], [self._position()])

    def close(self) -> None:
        self._input.close()

    def _last_line_goes_on(self) -> bool:
        return self._at(self._offset, 1) not in (b"", b"\r", b"\n")

    def _skip(self, length: int) -> int:
        """Go to this offset as if reading up to it. Returns where the last whole line ends."""
        self._hash, self._offset, self._lines = hashlib.sha256(), 0, 0
        whole = 0
        while block := self._at(self._offset, min(_BLOCK, length - self._offset)):
            if b"\n" in block:
                whole = self._offset + block.rindex(b"\n") + 1
            self._count(block)
            self._lines += block.count(b"\n")
        return whole

    def _at(self, offset: int, length: int) -> bytes:
        assert isinstance(self._input, FileIO)
        self._input.seek(offset)
        return self._input.read(length)

    def _read(self) -> bytes | None:
        with attempting(f"read {self._name}"):
            block = self._at(self._offset, _BLOCK) if self._path else self._input.read(_BLOCK)
        if block and not self._offset and block.startswith(_UTF_16):
            raise UserError(f"{self._name} is UTF-16, but events are UTF-8. Save it as UTF-8.")
        return block

    def _count(self, data: bytes) -> None:
        self._offset += len(data)
        if self._path:
            self._hash.update(data)

    def _position(self) -> Position | None:
        return Position(self._path, self._offset, self._hash.digest()) if self._path else None

    def _positions(self, lines: list[bytes]) -> list[Position | None]:
        if not self._path:
            self._offset += sum(map(len, lines)) + len(lines)
            return [None] * len(lines)
        positions = []
        for line in lines:
            self._count(line + b"\n")
            positions.append(self._position())
        return positions

    def _batch(self, lines: list[bytes], positions: list[Position | None]) -> Batch:
        name, first, now = self._name, self._lines + 1, time.time()
        self._lines += len(lines)
        filled = [n for n, line in enumerate(lines) if line and not line.isspace()]
        events = [
            receive(lines[n].removesuffix(b"\r"), Where(name, first + n), now) for n in filled
        ]
        return Batch(events, [positions[n] for n in filled])


def _as_text(path: str | Path) -> str:
    """A file's name need not be UTF-8, but an event and the journal must be."""
    return os.fsencode(path).decode(errors="backslashreplace")
