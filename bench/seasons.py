"""Orders shipped on time over synthetic seasons: relot, an ERP's rules, and hindsight."""

import math
import sys
from pathlib import Path

import numpy as np

from bench.paper_model import PaperModel, Row, solve_cold
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.simulation.season import Season, season
from relot.simulation.shipping_days import ON_TIME, Erp, Relot, Score, play

# Each season's seed and supply. No setting was chosen on these seeds.
SEASONS = {"tight": (101, 0.9), "usual": (102, 1.1), "ample": (103, 1.4)}
_RULES = "First come, first served", "Nightly rebuild by due date", "relot, with no plans", "relot"
_BOUND = "Bound, with hindsight"


def hindsight_bound(played: Season, seconds: float) -> int:
    """The most that could ship on time, for someone who knew every order and every split."""
    model = PaperModel()
    sublots: dict[str, list[tuple[int, int, dict[int, float]]]] = {}
    for lot in played.lots:
        sublots.setdefault(lot.product, []).extend((lot.classified, n, {}) for n in lot.sublots)
    for order in played.orders:
        choices = [
            [load for day, size, load in sublots.get(p, ()) if day <= order.due and size >= boxes]
            for p, boxes, _ in order.lines
        ]
        if order.due < played.days and all(choices):
            shipped = model.variable(1)
            for line, loads in zip(order.lines, choices, strict=True):
                columns = [model.variable() for _ in loads]
                model.rows.append(Row(dict.fromkeys(columns, 1) | {shipped: -1}, 0, 0))
                for column, load in zip(columns, loads, strict=True):
                    load[column] = line.boxes
    for shelf in sublots.values():
        model.rows += [Row(load, -np.inf, size) for _, size, load in shelf if load]
    return math.floor(solve_cold(model, seconds, gap=0).bound + 1e-6)


def seasons_report(folder: Path) -> str:
    """Returns the table, and draws it into `folder`."""
    rows: dict[str, list[str]] = {}
    shares: dict[str, list[float]] = {}
    for seed, supply in SEASONS.values():
        played = season(seed, supply=supply)
        optimizer = Optimizer(Highs(), time_limit=2, gap=0.001)
        relot = Relot(ON_TIME, optimizer)
        blind = Relot(ON_TIME, optimizer, with_plans=False)
        planners = Erp(rebuilds=False), Erp(rebuilds=True), blind, relot
        scores = {rule: play(played, each) for rule, each in zip(_RULES, planners, strict=True)}
        on_time = {rule: len(score.on_time) for rule, score in scores.items()}
        on_time[_BOUND] = hindsight_bound(played, seconds=20)
        due = len(scores["relot"].due)
        for rule, count in on_time.items():
            shares.setdefault(rule, []).append(100 * count / due)
        column = {"Orders due": f"{due:,}"} | {rule: f"{n:,}" for rule, n in on_time.items()}
        for name, figure in (column | _beside(relot, scores["relot"], scores[_RULES[1]])).items():
            rows.setdefault(name, []).append(figure)
    _draw(shares, folder / "seasons.png")
    table = {"Orders on time": list(SEASONS), "--": ["--:"] * len(SEASONS)} | rows
    return "".join(f"| {' | '.join([name, *cells])} |\n" for name, cells in table.items())


def _beside(relot: Relot, own: Score, nightly: Score) -> dict[str, str]:
    return {
        "Amount on time: nightly, relot": f"{nightly.amount_on_time:.1%}, {own.amount_on_time:.1%}",
        "Orders lost: nightly, relot": f"{nightly.lost}, {own.lost}",
        "False alarms": f"{relot.false_alarms(own):.1%}",
        "Misses foreseen": f"{relot.misses_foreseen(own):.1%}",
        "Lines taken back for each shipped": f"{relot.taken_back():.3f}",
    }


def _draw(shares: dict[str, list[float]], path: Path) -> None:
    from matplotlib.figure import Figure  # noqa: PLC0415 - only the benchmark's extra has it

    figure = Figure(figsize=(10, 2.6), layout="constrained")
    colours = ["#17757F" if rule.startswith("relot") else "#C9A27A" for rule in shares]
    for number, (axes, name) in enumerate(
        zip(figure.subplots(1, 3, sharey=True), SEASONS, strict=True)
    ):
        values = [own[number] for own in shares.values()]
        axes.scatter(values, list(shares), c=colours, s=70, zorder=2)
        axes.set_title(name)
        axes.set_xlabel("% of orders on time")
        axes.margins(0.15)
        axes.grid(axis="y", color="#e5e0d8")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    (out := Path("build/bench")).mkdir(parents=True, exist_ok=True)
    sys.stdout.write(seasons_report(out))
