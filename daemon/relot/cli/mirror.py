"""`relot mirror`: the reservations in a SQL table."""

from pathlib import Path

import click

from relot.cli.sync_options import begin, stay, sync_options
from relot.sync.health import Health
from relot.sync.mirror import Mirror

_RETRY_SECONDS = 2


@click.command("mirror")
@sync_options
def command(file: Path, config: Path | None, metrics: str | None) -> None:
    """Keep a SQL table of a site's reservations, as [mirror] in a TOML FILE describes."""
    setup, link = begin(file, config)
    health = Health("mirror", setup.own.site, ["relot", "database"])
    mirror = Mirror(setup, link, health)
    stay(health, metrics)
    health.repeat(mirror.follow, _RETRY_SECONDS)
