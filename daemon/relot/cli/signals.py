"""The ways in which a command is asked to stop, on any system."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOPS = [signal.SIGTERM, signal.SIGINT]
if sys.platform == "win32":
    STOPS.append(signal.SIGBREAK)  # Ctrl-Break, which is also what service wrappers send


@contextmanager
def stopping_by(stop: Callable[[], object]) -> Iterator[None]:
    """The first signal calls `stop`, which must take no lock. A second ends the process at once."""

    def on_signal(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop()

    former = {number: signal.signal(number, on_signal) for number in STOPS}
    try:
        yield
    finally:
        for number, handler in former.items():
            if signal.getsignal(number) is on_signal:
                signal.signal(number, handler)
