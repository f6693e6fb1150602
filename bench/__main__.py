"""`make bench`. Run nothing else on the machine meanwhile."""

import json
import logging
import random
from pathlib import Path

import click

from bench import (
    against,
    beside,
    kafka,
    large_order,
    matching,
    planned,
    project,
    report,
    scale,
    stream,
    whole_book,
)
from bench.seasons import seasons_report
from relot.domain.book import Book
from relot.service.memory import tune_garbage_collector
from relot.simulation.case_study import case_study
from relot.simulation.trade import trade_book
from relot.tables.read import read_book

PARTS = (
    "books",
    "matching",
    "project",
    "beside",
    "large-order",
    "against",
    "kafka",
    "scale",
    "seasons",
)

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_PROGRAM = click.Path(exists=True, dir_okay=False, executable=True, path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("folders", nargs=-1, type=_FOLDER)
@click.option("--seed", "seeds", type=int, multiple=True, help="A simulated book.")
@click.option("--cap", default=120.0, help="Seconds for the baseline and CP-SAT.")
@click.option("--cpsat/--no-cpsat", default=True, help="Also solve the paper's model by CP-SAT.")
@click.option("--events", default=10_000, help="The length of each stream.")
@click.option("--against", "other", type=_PROGRAM, help="Another `relot` command to compare with.")
@click.option("--only", type=click.Choice(PARTS), multiple=True, help="Kafka needs Java and Maven.")
@click.option("--out", default="build/bench", type=click.Path(path_type=Path))
def main(
    folders: list[Path], seeds: list[int], only: list[str], other: Path | None, out: Path, **sizes
) -> None:
    """Measure relot on FOLDERS with orders.csv, stock.csv and perhaps products.csv, and on seeds.

    With neither, it takes a fresh seed. `beside` takes the first book only. `matching` and
    `project` take the first folder that has a products.csv, or else a simulated book with groups.

    Today is 2027-01-01 in every book. A reference.json in a folder may give the best known
    objective as {"first": {"best_known": {"objective": ...}}}.
    """
    if "against" in only and not other:
        raise click.UsageError("The part `against` needs --against.")
    logging.disable(logging.WARNING)
    tune_garbage_collector()
    seed = seeds[0] if seeds else random.randrange(10**6)
    sources = [*folders, *seeds] or [seed]
    out.mkdir(parents=True, exist_ok=True)
    parts = {
        "books": lambda: _books(sources, seed, out, **sizes),
        "matching": lambda: report.figures_table(
            matching.measure(_trade(folders, seed), seed, sizes["cap"], sizes["events"])
        ),
        "project": lambda: report.figures_table(project.measure(_trade(folders, seed), seed)),
        "beside": lambda: report.beside_tables(*beside.measure(_book(sources[0]), seed)),
        "large-order": lambda: report.figures_table(large_order.measure(seed)),
        "against": lambda: other and report.against_table(against.measure(other.absolute())),
        "kafka": lambda: report.figures_table(kafka.measure()),
        "scale": lambda: report.scale_table(*scale.measure(seed)),
        "seasons": lambda: seasons_report(out),
    }
    click.echo(f"The streams have the seed {seed}", err=True)
    for part in only or PARTS:
        if tables := parts[part]():
            (out / f"{part}.md").write_text(tables, "utf-8")
            click.echo(tables)


def _books(
    sources: list[Path | int], seed: int, out: Path, cap: float, cpsat: bool, events: int
) -> str:
    measured = {}
    for source in sources:
        name = source.resolve().name if isinstance(source, Path) else f"seed {source}"
        click.echo(f"Measuring {name}", err=True)
        book = _book(source)
        measured[name] = report.Measured(
            whole_book.measure(book, cap, cpsat),
            stream.measure(book, seed, events),
            planned.resolve_seconds(book, seed, events),
            _best_known(source),
        )
        (out / "books.md").write_text(report.books_table(measured), "utf-8")
        report.draw(measured, out / "objective.png")
    return report.books_table(measured)


def _book(source: Path | int) -> Book:
    if isinstance(source, int):
        return case_study(source)
    products = path if (path := source / "products.csv").exists() else None
    return read_book(source / "orders.csv", source / "stock.csv", products=products)


def _trade(folders: list[Path], seed: int) -> Book:
    boxed = [folder for folder in folders if (folder / "products.csv").exists()]
    return _book(boxed[0]) if boxed else trade_book(seed)


def _best_known(source: Path | int) -> float | None:
    if isinstance(source, int) or not (path := source / "reference.json").exists():
        return None
    return json.loads(path.read_bytes())["first"]["best_known"]["objective"]


if __name__ == "__main__":
    main()
