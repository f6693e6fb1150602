"""A book ten times the size, against the paper's size. Each runs in a fresh process."""

import gc
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import NamedTuple

from bench.live_site import LiveSite
from relot.domain.rules import Rules
from relot.embedded.journal import Journal
from relot.engine.engine import Engine
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.service.memory import tune_garbage_collector
from relot.simulation.case_study import case_study

_EVENTS = 800  # within the first day at either size


class Footprint(NamedTuple):
    event_seconds: float  # median, without the commit, whose cost would hide any difference
    load_seconds: float  # the import with its full re-solve and durable commits
    restore_seconds: float
    peak_bytes: int  # of the whole process, with the simulator's own copy of the book


def measure(seed: int) -> tuple[Footprint, Footprint]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        small, large = pool.map(_footprint, [seed, seed], [1, 10])
    return small, large


def _footprint(seed: int, scale: int) -> Footprint:
    tune_garbage_collector()
    optimizer = Optimizer(Highs())
    with tempfile.TemporaryDirectory() as folder, closing(Journal(Path(folder))) as journal:
        site = LiveSite(case_study(seed, scale), optimizer, seed, journal)
        event = median(step.seconds for step in site.play(_EVENTS))
        load = site.load_seconds
        del site
        restore = median(_restore_seconds(journal, optimizer) for _ in range(3))
    return Footprint(event, load, restore, _peak_bytes())


def _peak_bytes() -> int:
    """Not from getrusage, whose peak a new process inherits from its parent."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def _restore_seconds(journal: Journal, optimizer: Optimizer) -> float:
    gc.collect()
    started = perf_counter()
    Engine("bench", Rules(), optimizer, journal.entries())
    return perf_counter() - started
