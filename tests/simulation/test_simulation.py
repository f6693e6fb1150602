from collections import Counter

from relot.domain.inputs import INPUT_TYPES
from relot.domain.outputs import OUTPUT_TYPES
from tests.simulation.run import CRASH_POINTS, Simulation


def play(seed, folder, events=1_200):
    (folder := folder / f"{seed}-{len(list(folder.iterdir()))}").mkdir()
    return Simulation(seed, folder).play(events), (folder / "out").read_text()


def test_every_promise_holds_through_every_event_type_and_crash_point(tmp_path):
    seen = sum((play(seed, tmp_path)[0] for seed in range(3)), Counter())
    crashes = [f"crash {point}" for point in CRASH_POINTS]
    assert {
        *INPUT_TYPES,
        *OUTPUT_TYPES,
        *crashes,
        "repeat",
        "discrepancy erp_behind",
        "discrepancy odd_time",
        "broken locks checked",
        "states compared with the truth",
        "urgent orders checked under first",
        "urgent orders checked under paper",
        "expected orders checked",
        "boxes checked",
        "groups checked against their first shipment",
    } <= seen.keys()


def test_a_seed_replays_the_same_run(tmp_path):
    def reservations(output):
        return [
            line.partition('"data"')[2] for line in output.splitlines() if ".reservation." in line
        ]

    (seen, output), (seen_again, output_again) = play(9, tmp_path, 400), play(9, tmp_path, 400)
    assert seen == seen_again
    assert reservations(output) == reservations(output_again)
