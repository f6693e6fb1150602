"""`make soak-kafka`: faults in random order on three brokers, under traffic, and then the audit."""

import argparse
import random
import shutil
import signal
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from tests.kafka.ordeal import FAULTS, ordeal
from tests.kafka.traffic import PARTITIONS
from tests.kafka.trio import running_trio


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    arguments = parser.parse_args()
    if not (shutil.which("java") and shutil.which("mvn")):
        sys.exit("The brokers need Java 17 or later, and Maven.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    rng, began = random.Random(arguments.seed), time.monotonic()
    folder = Path(tempfile.mkdtemp(prefix="relot-soak-"))
    print(f"Seed {arguments.seed}. After a failure, logs and events are in {folder}", flush=True)

    stalls, deck = defaultdict(list), []
    with running_trio() as trio, ordeal(trio, folder, arguments.seed) as run:
        for count in range(1, arguments.faults + 1):
            # Each kind is first held until relot has got round it. Later ones may also end at any
            # moment, so that a broker or a replica wakes in the middle of a takeover.
            deck = deck or rng.sample(FAULTS, len(FAULTS))
            fault, partition = deck.pop(), rng.randrange(PARTITIONS)
            print(f"{time.strftime('%X')} {count}: {fault} ({partition})", end="", flush=True)
            if count > len(FAULTS) and rng.random() < 0.7:
                with run.suffering(fault, partition):
                    time.sleep(seconds := rng.uniform(0, 8))
                print(f": undone after {seconds:.1f} s", flush=True)
            else:
                stalls[fault.broker].append(seconds := run.stall(fault, partition))
                print(f": deciding again after {seconds:.1f} s", flush=True)
        seen = run.audit()

    shutil.rmtree(folder)
    print(f"\n{arguments.faults} faults in {(time.monotonic() - began) / 60:.0f} minutes")
    print(f"{seen['read']:,} events in and {seen['published']:,} out passed the audit")
    print(f"The test's own producer wrote {seen['repeated']:,} of them twice")
    for how, own in stalls.items():
        median, most = statistics.median(own), max(own)
        print(f"Stall after a {how}: median {median:.1f} s, at most {most:.1f} s, of {len(own)}")


if __name__ == "__main__":
    main()
