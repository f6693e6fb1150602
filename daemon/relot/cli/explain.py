"""`relot explain`: why an order is short, and what would mend it."""

from typing import Any

import click

from relot.cli.desk_screen import show
from relot.cli.desk_source import source_from, source_options


@click.command("explain")
@click.argument("order")
@source_options
def command(order: str, as_json: bool, **flags: Any) -> None:
    """Tell why ORDER is short, and what would mend it.

    It asks a running daemon, or reads --state, or solves --orders and --stock. The flags of the
    model are for files.
    """
    show(source_from(flags).order(order), as_json)
