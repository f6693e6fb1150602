"""The benchmark's tables, in Markdown, and its chart."""

from pathlib import Path
from statistics import median, quantiles
from typing import NamedTuple

from bench.scale import Footprint
from bench.stream import SHORT_LIMIT, Stream
from bench.whole_book import LIMIT, WholeBook


class Measured(NamedTuple):
    whole: WholeBook
    stream: Stream
    planned: list[float]  # the seconds of each triggered re-solve, with planned lots
    best_known: float | None  # under the policy `first`


def books_table(books: dict[str, Measured]) -> str:
    columns = [_column(*measured) for measured in books.values()]
    return _table(["", *books], [[row, *(column[row] for column in columns)] for row in columns[0]])


def _column(
    whole: WholeBook, stream: Stream, planned: list[float], best_known: float | None
) -> dict[str, str]:
    baseline, first, paper = whole.baseline, whole.first, whole.paper[-1]
    times, replay = stream.resolve_seconds, stream.replay_seconds

    def share(objective: float | None) -> str:
        return f"{objective / baseline.objective:.3%}" if objective and baseline.objective else "–"

    def faster(seconds: float) -> str:
        return f"{seconds * 1000:.1f} ms, {baseline.seconds / seconds:,.0f}×"

    def each(count: int) -> str:
        return f"{count / stream.rescued:.2f}" if stream.rescued else "–"

    def triggered(name: str, seconds: list[float]) -> dict[str, str]:
        if len(seconds) < 2:
            return {f"{name}: median": "–", f"{name}: p99": "–"}
        p99 = quantiles(seconds, n=100, method="inclusive")[98]
        return {f"{name}: median": faster(median(seconds)), f"{name}: p99": faster(p99)}

    cpsat = whole.cpsat and {
        "CP-SAT: of the baseline": share(whole.cpsat.objective),
        "CP-SAT: seconds": f"{whole.cpsat.seconds:.1f}",
    }
    enough = len(times) > 1
    return {
        "Baseline: seconds": f"{baseline.seconds:.1f}",
        "Baseline: objective": f"{baseline.objective or 0:.2f}",
        "Baseline: gap": f"{1 - (baseline.objective or 0) / baseline.bound:.2%}",
        **(cpsat or {}),
        **{f"{rule}: of the baseline": share(value) for rule, value in whole.rules.items()},
        "Full, `paper`: of the baseline": share(paper.objective),
        "Full, `paper`: of its time": f"{paper.seconds / baseline.seconds:.1%}",
        f"Full, `first`, {LIMIT:.0f} s: of the best known": (
            f"{first.objective / max(best_known, first.objective):.3%}" if best_known else "–"
        ),
        f"Full, `first`, {LIMIT:.0f} s: of its own bound": f"{first.objective / first.bound:.3%}",
        f"Full, `first`, {LIMIT:.0f} s: seconds": f"{first.seconds:.1f}",
        "Triggered re-solves (not proven)": f"{len(times)} ({stream.at_the_limit})",
        **triggered("Triggered", times),
        "Triggered re-solves with planned lots": str(len(planned)),
        **triggered("With planned lots", planned),
        "Decisions off the urgent maximum": (
            f"{stream.urgent_misses} of {stream.urgent_checks:,}" if stream.urgent_checks else "–"
        ),
        "Worst drift in a day": f"{max(stream.drifts):.2%}" if stream.drifts else "–",
        "Moves that could have stayed": str(stream.needless_moves),
        "Moves per rescued order": each(stream.rescue_moves),
        "Orders displaced per rescued order": each(stream.rescue_losses),
        "Moves in a daily re-solve, median": f"{median(stream.daily_moves or [0]):.0f}",
        "Neighbourhoods: time cold / warm": f"{replay['cold'] / replay['warm']:.2f}"
        if enough
        else "–",
        "Neighbourhoods: time HiGHS / Gurobi": f"{replay['warm'] / replay['gurobi']:.2f}"
        if enough
        else "–",
        f"Full, {SHORT_LIMIT:.0f} s: cold / warm": f"{stream.cold_over_warm_objective:.3%}",
    }


def scale_table(small: Footprint, large: Footprint) -> str:
    names = "Median event, µs", "Load, s", "Restore, s", "Peak memory, MB"
    rows = [
        [name, f"{one * unit:,.1f}", f"{ten * unit:,.1f}", f"{ten / one:.1f}×"]
        for name, unit, one, ten in zip(names, (1e6, 1, 1, 1e-6), small, large, strict=True)
    ]
    return _table(["", "The paper's size", "Ten times", "Ratio"], rows)


def beside_tables(waits: list[list[str]], figures: dict[str, str]) -> str:
    headings = ["", "Requests", "p99 when calm, ms", "p99, ms", "Longest, ms", "p99 / calm"]
    return f"{_table(headings, waits)}\n{figures_table(figures)}"


def against_table(rows: list[list[str]]) -> str:
    return _table(["", "The other", "This one", "Ratio"], rows)


def figures_table(figures: dict[str, str]) -> str:
    return _table(["", "Measured"], list(map(list, figures.items())))


def draw(books: dict[str, Measured], path: Path) -> None:
    """How far each method's plan is below the best bound, against time."""
    from matplotlib.figure import Figure  # noqa: PLC0415 - only the benchmark's extra has it

    figure = Figure(figsize=(3.4 * len(books), 3.8), layout="constrained")
    panels = figure.subplots(1, len(books), sharey=True, squeeze=False)[0]
    for axes, (name, (whole, *_)) in zip(panels, books.items(), strict=True):
        bound = min(whole.baseline.bound, *(solved.bound for solved in whole.paper))

        def shortfall(objective: float, bound: float = bound) -> float:
            return max(100 * (1 - objective / bound), 1e-3)

        for label, result, colour in (
            ("HiGHS", whole.baseline, "#555"),
            ("CP-SAT", whole.cpsat, "#2a7ab0"),
        ):
            if (
                points := result
                and result.trace
                and [*result.trace, (result.seconds, result.objective)]
            ):
                times, values = zip(*points, strict=True)
                label = f"The paper's model, {label}"
                axes.step(
                    times, list(map(shortfall, values)), where="post", color=colour, label=label
                )
        times = [solved.seconds for solved in whole.paper]
        values = [shortfall(solved.objective) for solved in whole.paper]
        axes.plot(times, values, "o-", color="#c4501b", label="relot, three time limits")
        for (rule, value), style in zip(whole.rules.items(), (":", "--", "-."), strict=True):
            axes.axhline(shortfall(value), color="#aaa", linestyle=style, linewidth=1, label=rule)
        axes.set(title=name, xscale="log", yscale="log", xlabel="Seconds", ylim=(7e-4, 130))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Objective below the best bound")
    panels[0].yaxis.set_major_formatter("{x:g}%")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(path, dpi=110)


def _table(headings: list[str], rows: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(headings, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    return "".join(
        f"| {first:<{widths[0]}} | {' | '.join(map(str.rjust, cells, widths[1:]))} |\n"
        for first, *cells in [headings, rule, *rows]
    )
