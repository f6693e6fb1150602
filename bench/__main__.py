"""`make bench`. Run nothing else on the machine meanwhile."""

import json
import logging
import random
from pathlib import Path

import click

from bench import kafka, report, scale, stream, whole_book
from relot.service.memory import tune_garbage_collector
from relot.simulation.case_study import case_study
from relot.tables.read import read_book

PARTS = "books", "scale", "kafka"


@click.command()
@click.argument("folders", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--seed", "seeds", type=int, multiple=True, help="A simulated book.  [default: a fresh one]"
)
@click.option(
    "--cap", default=120.0, show_default=True, help="Seconds for the baseline and CP-SAT."
)
@click.option("--events", default=10_000, show_default=True, help="The length of each stream.")
@click.option("--only", type=click.Choice(PARTS), multiple=True, help="Kafka needs Java and Maven.")
@click.option("--out", default="build/bench", show_default=True, type=click.Path(path_type=Path))
def main(
    folders: list[Path], seeds: list[int], cap: float, events: int, only: list[str], out: Path
) -> None:
    """Measure relot on simulated books, and on FOLDERS with orders.csv and stock.csv.

    Today is 2027-01-01 in every book. A reference.json in a folder may give the best known
    objective as {"first": {"best_known": {"objective": ...}}}.
    """
    logging.disable(logging.WARNING)
    tune_garbage_collector()
    seeds = seeds or [random.randrange(10**6)]
    out.mkdir(parents=True, exist_ok=True)

    def publish(part: str, table: str) -> None:
        (out / f"{part}.md").write_text(table, "utf-8")
        click.echo(table)

    if "books" in (only or PARTS):
        measured = {}
        for source in [*folders, *seeds]:
            if isinstance(source, Path):
                name, best = source.resolve().name, _best_known(source / "reference.json")
                book = read_book(source / "orders.csv", source / "stock.csv")
            else:
                name, best, book = f"seed {source}", None, case_study(source)
            click.echo(f"Measuring {name}", err=True)
            whole = whole_book.measure(book, cap)
            measured[name] = report.Measured(whole, stream.measure(book, seeds[0], events), best)
            (out / "books.md").write_text(report.books_table(measured), "utf-8")
        publish("books", report.books_table(measured))
        report.draw(measured, out / "objective.png")
    if "scale" in (only or PARTS):
        publish("scale", report.scale_table(*scale.measure(seeds[0])))
    if "kafka" in (only or PARTS):
        publish("kafka", report.figures_table(kafka.measure()))


def _best_known(path: Path) -> float | None:
    if not path.exists():
        return None
    return json.loads(path.read_bytes())["first"]["best_known"]["objective"]


if __name__ == "__main__":
    main()
