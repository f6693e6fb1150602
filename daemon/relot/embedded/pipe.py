"""Reading a pipe without waiting for long. It takes a thread, as Windows cannot poll one."""

import threading
import time
from io import FileIO
from queue import Empty, SimpleQueue

_IDLE_SECONDS = 0.2


class Pipe:
    """It reads only when it is asked, so it takes from the writer nothing that is not wanted."""

    def __init__(self, name: str | int) -> None:
        self._wanted: SimpleQueue[int] = SimpleQueue()
        self._blocks: SimpleQueue[bytes | OSError] = SimpleQueue()
        self._has_asked = False
        threading.Thread(target=self._serve, args=[name], name="pipe", daemon=True).start()

    def read(self, length: int) -> bytes | None:
        """None while the pipe is silent, and no bytes at its end."""
        if not self._has_asked:
            self._wanted.put(length)
            self._has_asked = True
        try:
            block = self._blocks.get(timeout=_IDLE_SECONDS)
        except Empty:
            return None
        self._has_asked = False
        if isinstance(block, OSError):
            raise block
        return block

    def close(self) -> None:
        self._wanted.put(0)

    def _serve(self, name: str | int) -> None:
        try:
            with FileIO(name) as pipe:  # a named one opens once it has a writer
                while length := self._wanted.get():
                    while (block := pipe.read(length)) is None:  # it was left non-blocking
                        time.sleep(_IDLE_SECONDS / 20)
                    self._blocks.put(block)
        except OSError as error:
            self._blocks.put(error)
