"""`make soak`: the simulation, seed after seed, until enough events have been audited."""

import argparse
import logging
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.simulation.run import Simulation

EVENTS_PER_SEED = 2_500


def play(seed):
    """What came up, or else the breach."""
    logging.disable()  # the planted solver errors
    with tempfile.TemporaryDirectory() as folder:
        try:
            return Simulation(seed, Path(folder)).play(EVENTS_PER_SEED)
        except Exception:
            return traceback.format_exc()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1_000, help="the first one")
    parser.add_argument("--processes", type=int, help="default: one for each core")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed - (-arguments.events // EVENTS_PER_SEED))
    seen, failed = Counter(), []
    with ProcessPoolExecutor(arguments.processes) as pool:
        for seed, more in zip(seeds, pool.map(play, seeds), strict=True):
            if isinstance(more, str):
                failed.append(seed)
                print(f"seed {seed} FAILED:\n{more}", flush=True)
            else:
                seen += more
                print(f"seed {seed}: {seen['events']:,} events audited", flush=True)
    for name, count in sorted(seen.items()):
        print(f"{count:>12,}  {name}")
    if failed:
        sys.exit(
            f'Seeds {failed} failed. Replay one: make soak ARGS="--seed {failed[0]} --events 1"'
        )


if __name__ == "__main__":
    main()
