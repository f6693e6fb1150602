"""`relot solve`: an export's best plan, and a report on it."""

import io
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table

from relot.cli.book_options import book_from, book_options, start_on_files
from relot.cli.options import model_options
from relot.report import files, terminal
from relot.report.plan import make_plan
from relot.service.clock import Clock
from relot.service.logs import printable


@click.command("solve")
@book_options(required=True)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    required=True,
    help="Where to write the plan and the report.",
)
@model_options
def command(out: Path, config: Path | None, **flags: Any) -> None:
    """Find the best reservations for an ERP's orders and stock, and report on them."""
    settings = start_on_files(config, flags)
    with _stage("Reading the book"):
        book = book_from(flags, settings)
    optimizer = settings.optimizer()
    files.prepare(out)
    lines = sum(len(order.lines) for order in book.orders)
    size = f"{len(book.orders):,} orders, {lines:,} lines, {len(book.stock):,} sublots"
    with _stage(f"Solving {size}", settings.time_limit):
        plan = make_plan(book, settings.rules(), Clock.of(settings).today(), optimizer)
    with _stage("Writing the report"):
        files.write(plan, out)
    if isinstance(sys.stdout, io.TextIOWrapper):  # an order's name may not fit its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    # Wider than any table, because rich would cut digits off to fit a narrow terminal.
    console = Console(width=400)
    for part in terminal.report(plan):
        console.print(part)
    click.echo(f"Wrote {', '.join(files.FILES)} in {printable(str(out))}", err=True)


@contextmanager
def _stage(name: str, limit: float | None = None) -> Iterator[None]:
    """Progress on standard error: a running clock on a terminal, and one plain line elsewhere."""
    if not sys.stderr.isatty():
        click.echo(f"{name}, for at most {limit:g} s" if limit else name, err=True)
        yield
        return
    started, spinner = time.monotonic(), Spinner("dots")

    def status() -> RenderableType:
        elapsed = time.monotonic() - started
        clock = f"{elapsed:.0f} s" + (f" of at most {limit:g}" if limit else "")
        bar = ProgressBar(limit, elapsed, width=16) if limit else ""
        row = Table.grid(padding=(0, 1))
        row.add_row(spinner, name, bar, clock)
        return row

    console = Console(file=sys.stderr, highlight=False)
    with Live(console=console, get_renderable=status, transient=True), _logs_above_progress():
        yield
    console.print(f"{name} [dim]{time.monotonic() - started:.1f} s")


@contextmanager
def _logs_above_progress() -> Iterator[None]:
    """rich has replaced sys.stderr for now, but the log handlers hold the real one."""
    handlers = [each for each in logging.root.handlers if isinstance(each, logging.StreamHandler)]
    streams = [handler.stream for handler in handlers]
    for handler in handlers:
        handler.setStream(sys.stderr)
    try:
        yield
    finally:
        for handler, stream in zip(handlers, streams, strict=True):
            handler.setStream(stream)
