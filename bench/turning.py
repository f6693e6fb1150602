"""`python -m bench.turning run ...`: relot, with a pinned day that SIGUSR1 moves on by one."""

import signal
from datetime import timedelta

from relot.cli.main import main
from relot.service.clock import Clock

if __name__ == "__main__":
    midnights = []
    signal.signal(signal.SIGUSR1, lambda *_: midnights.append(None))
    Clock.today = lambda clock: clock.pinned + timedelta(len(midnights))
    main()
