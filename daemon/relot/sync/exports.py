"""The ERP's tables from the files that it exports, once it has finished writing them."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from relot.domain.errors import UserError
from relot.service.logs import printable
from relot.sync.setup import Setup
from relot.tables.formats import Source

if sys.platform == "linux":
    import fcntl

Stamp = tuple[int, int, int, int]  # when it was written and touched, its size and its inode

_LOOK_SECONDS = 0.2


class Exports:
    def __init__(self, setup: Setup) -> None:
        self._files = {table: setup.folder / place.file for table, place in setup.places.items()}
        self._ready = setup.folder / setup.own.ready if setup.own.ready else None
        self._settle, self._timeout = setup.own.settle, setup.own.timeout
        self._stamps: dict[Path, Stamp | None] = {}
        self._since = 0.0  # when they were first seen so, as the files' own clock may be wrong

    def fetch(self) -> dict[str, Source]:
        """Waits for all the files, so that new orders are not read with old stock."""
        deadline = time.monotonic() + self._settle + self._timeout
        while why := self._why_not_whole():
            if time.monotonic() > deadline:
                raise UserError(f"The export is not whole after {self._timeout:g} s: {why}.")
            time.sleep(_LOOK_SECONDS)
        return dict(self._files)

    def check_unchanged(self) -> None:
        if self._stamps != self._look():
            raise UserError("The export changed while it was being read.")

    def _why_not_whole(self) -> str | None:
        if (stamps := self._look()) != self._stamps:
            self._stamps, self._since = stamps, time.monotonic()
        ready = self._ready and _stamp(self._ready)
        for path, stamp in stamps.items():
            name = printable(str(path))
            if stamp is None:
                return f"{name} cannot be found"
            if _is_being_written(path):
                return f"{name} is open for writing"
            if self._ready and (not ready or ready[0] < stamp[0]):
                return f"{printable(str(self._ready))} is missing, or is older than {name}"
        is_quiet = self._ready or time.monotonic() - self._since >= self._settle
        return None if is_quiet else "its files keep changing"

    def _look(self) -> dict[Path, Stamp | None]:
        return {path: _stamp(path) for path in self._files.values()}


def _stamp(path: Path) -> Stamp | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino


def _is_being_written(path: Path) -> bool:
    """Linux refuses a read lease on such a file. It tells only the file's owner, or root."""
    if sys.platform == "linux":
        try:
            with path.open("rb") as file:
                # A writer that comes just now would send SIGIO, which kills. SIGURG is ignored.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            # A share that cannot give a lease at all answers in the same way.
            with suppress(OSError):
                return isinstance(error, BlockingIOError) and _is_local(path)
    return False


def _is_local(path: Path) -> bool:
    if sys.platform != "linux":
        return True
    device = path.stat().st_dev
    mounts = (line.split() for line in Path("/proc/self/mountinfo").read_text().splitlines())
    number = f"{os.major(device)}:{os.minor(device)}"
    kinds = (fields[fields.index("-") + 1] for fields in mounts if fields[2] == number)
    return not any(kind.startswith(("nfs", "cifs", "smb")) for kind in kinds)
