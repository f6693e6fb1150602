"""`relot import`: an export as events."""

import logging
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import click

from relot.cli.book_options import book_from, book_options, start_on_files
from relot.cli.options import config_option
from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.domain.errors import UserError
from relot.domain.inputs import DEFAULT_SITE
from relot.domain.values import BadValue, code
from relot.tables.export_id import export_id
from relot.tables.faults import quoted
from relot.tables.kinds import KINDS

log = logging.getLogger(__name__)


@click.command("import")
@book_options(required=True)
@click.option("--site", metavar="NAME", help="The site to load.  [default: main]")
@click.option(
    "--complete",
    is_flag=True,
    help="The export lists everything: orders that it lacks are closed, and sublots are empty.",
)
@click.option(
    "--rebuild", is_flag=True, help="Replace the site's orders and stock, whatever it knew."
)
@click.option("--confirm", is_flag=True, help="Go on even if that would close most of the book.")
@click.option(
    "--as-of",
    metavar="TIME",
    help="When the export was taken, such as 2027-01-04T06:00. With no offset it is in time_zone.",
)
@config_option
def command(
    site: str | None,
    complete: bool,
    rebuild: bool,
    confirm: bool,
    as_of: str | None,
    config: Path | None,
    **flags: Any,
) -> None:
    """Write an ERP's orders and stock to standard output, as events for `relot run`."""
    settings = start_on_files(config, {})
    site = None if site is None else _checked(site)
    time = None if as_of is None else _instant(as_of, ZoneInfo(settings.time_zone))
    book = book_from(flags, settings)
    if (complete or rebuild) and not confirm:
        _refuse_if_empty(book, "--complete" if complete else "--rebuild")
    # An export that is saved anew counts, even if it repeats an older one.
    saved = [str(flags[table].stat().st_mtime_ns) for table in KINDS if flags[table]]
    export = export_id(book, saved, site or DEFAULT_SITE, complete, confirm, rebuild, time)
    output = click.get_binary_stream("stdout")
    try:
        for event in book.events(
            export, site, complete=complete, confirmed=confirm, rebuild=rebuild, time=time
        ):
            output.write(encode_input(event) + b"\n")
        output.flush()
    except BrokenPipeError:
        raise  # click ends quietly, as a program in a pipe should
    except OSError as error:
        raise UserError(f"Cannot write the events: {error.strerror}.") from error
    lots = "" if book.lots is None else f", with {len(book.lots)} planned lots,"
    log.info("Wrote %d orders and %d sublots%s as events.", len(book.orders), len(book.stock), lots)


def _checked(site: str) -> str:
    try:
        return code("site", site.encode().decode())
    except BadValue as bad:
        raise UserError(f"--site {bad.cause}.") from None
    except UnicodeError:
        raise UserError("--site is not UTF-8 text.") from None


def _instant(text: str, zone: ZoneInfo) -> datetime:
    try:
        time = datetime.fromisoformat(text.strip())
        if len(text.strip()) <= len("2027-01-04"):  # midnight would count the day's movements twice
            raise ValueError
        time = time if time.tzinfo else time.replace(tzinfo=zone)
        return time.astimezone(UTC)
    except (ValueError, OverflowError):
        raise UserError(
            f"--as-of {quoted(text)} is not a date and a time, such as 2027-01-04T06:00."
        ) from None


def _refuse_if_empty(book: Book, flag: str) -> None:
    lots = book.lots_over or book.lots
    tables = {"orders": book.orders or book.listed, "stock": book.stock, "lots": lots}
    if empty := [name for name, rows in tables.items() if rows == []]:
        raise UserError(
            f"No row is read from --{' or --'.join(empty)}, which is how a failed export looks. "
            f"With {flag} the site would lose them all. If that is right, pass --confirm."
        )
