"""`relot send`: events from a file to Kafka."""

from contextlib import closing
from pathlib import Path

import click

from relot.cli.options import config_option, start
from relot.embedded.source import Source
from relot.kafka.client import send


@click.command("send")
@click.argument("file", metavar="FILE|-")
@click.option("--kafka", metavar="HOST:PORT", help="The brokers.")
@config_option
def command(file: str, config: Path | None, **flags: str | None) -> None:
    """Send JSON Lines of events to Kafka, keyed by site."""
    settings = start(config, flags)
    with closing(Source(file)) as source:
        sent = send(settings, (batch.events for batch in source.batches()))
    events = "event" if sent == 1 else "events"
    click.echo(f"Sent {sent:,} {events} to {settings.kafka_input_topic}.", err=True)
