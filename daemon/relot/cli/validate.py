"""`relot validate`: check events without a daemon."""

from contextlib import closing

import click

from relot.domain.errors import Rejected, UserError
from relot.embedded.source import Source
from relot.service.logs import printable


@click.command("validate")
@click.argument("file", metavar="FILE|-")
def command(file: str) -> None:
    """Check JSON Lines of input events, and name the line, field and cause of each fault.

    It decodes as the daemon does, but cannot see faults that depend on the state, such as a
    shipment of an unknown order. Exits 2 if any event is invalid.
    """
    events = faults = 0
    hint = ""
    with closing(Source(file)) as source:
        for batch in source.batches():
            for received in batch.events:
                events += 1
                where, event = received.where, received.event
                if not isinstance(event, Rejected):
                    continue
                faults += 1
                click.echo(printable(f"{where.input}, line {where.line}: {event}"))
                if events == 1 and _opens_a_document(received.body or b""):
                    hint = " The file must be JSON Lines: one whole event on each line."
    if not events:
        raise UserError(f"{'Standard input' if file == '-' else file} holds no event.")
    if faults:
        raise UserError(f"Invalid events: {faults:,} of {events:,}.{hint}")
    click.echo("1 event is valid." if events == 1 else f"{events:,} events are valid.")


def _opens_a_document(line: bytes) -> bool:
    """An array of events, or one event spread over several lines."""
    line = line.removeprefix(b"\xef\xbb\xbf").strip()
    return line == b"{" or line.startswith(b"[")
