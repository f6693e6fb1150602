"""`relot import`: an export as events."""

import logging
from typing import Any

import click

from relot.cli.book_options import book_from, book_options, start_on_files
from relot.domain.cloudevents import encode_input
from relot.domain.errors import UserError
from relot.domain.values import BadValue, code
from relot.tables.read import export_id

log = logging.getLogger(__name__)


@click.command("import")
@book_options(required=True)
@click.option("--site", metavar="NAME", help="The site to load.  [default: main]")
@click.option(
    "--open-quantities", is_flag=True, help="The orders give what is still to ship, not as ordered."
)
def command(site: str | None, open_quantities: bool, **flags: Any) -> None:
    """Write an ERP's orders and stock to standard output, as events for `relot run`."""
    start_on_files(None, {})
    site = None if site is None else _checked(site)
    files = flags["orders"], flags["stock"]
    book = book_from(flags)
    output = click.get_binary_stream("stdout")
    export = export_id(book, *files) + ("-open" if open_quantities else "")
    try:
        for event in book.events(export, site, open_quantities):
            output.write(encode_input(event) + b"\n")
        output.flush()
    except BrokenPipeError:
        raise  # click ends quietly, as a program in a pipe should
    except OSError as error:
        raise UserError(f"Cannot write the events: {error.strerror}.") from error
    log.info("Wrote %d orders and %d sublots as events.", len(book.orders), len(book.stock))


def _checked(site: str) -> str:
    try:
        return code("site", site.encode().decode())
    except BadValue as bad:
        raise UserError(f"--site {bad.cause}.") from None
    except UnicodeError:
        raise UserError("--site is not UTF-8 text.") from None
