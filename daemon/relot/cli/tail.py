"""`relot tail`: published events from Kafka to standard output."""

import sys
from contextlib import suppress
from pathlib import Path

import click

from relot.cli.options import config_option, start
from relot.domain.errors import UserError
from relot.kafka.client import tail


@click.command("tail")
@click.option("--kafka", metavar="HOST:PORT", help="The brokers.")
@click.option("--site", metavar="NAME", help="Only this site's events.")
@click.option("--rejected", is_flag=True, help="The rejections instead.")
@click.option("--no-follow", is_flag=True, help="Exit at the end instead of waiting for more.")
@config_option
def command(
    site: str | None, rejected: bool, no_follow: bool, config: Path | None, **flags: str | None
) -> None:
    """Print the events published on Kafka as JSON Lines, oldest first."""
    settings = start(config, flags)
    if site and rejected:
        raise UserError("Rejections are not kept by site. Pass --site or --rejected, not both.")
    topic = settings.kafka_rejected_topic if rejected else settings.kafka_output_topic
    with suppress(KeyboardInterrupt):
        for events in tail(settings, topic, site and site.strip(), follow=not no_follow):
            sys.stdout.buffer.writelines(event + b"\n" for event in events)
            sys.stdout.buffer.flush()
