"""`relot sync`: a site in step with an ERP."""

import logging
from pathlib import Path

import click

from relot.cli.sync_options import begin, stay, sync_options
from relot.domain.errors import UserError
from relot.sync.health import Health
from relot.sync.poller import Poller

log = logging.getLogger(__name__)


@click.command("sync")
@sync_options
@click.option("--once", is_flag=True, help="Poll once, and fail if that fails.")
@click.option(
    "--confirm", is_flag=True, help="With --once: go on even if most of the book is gone."
)
def command(
    file: Path, config: Path | None, metrics: str | None, once: bool, confirm: bool
) -> None:
    """Keep a site in step with an ERP's database or exports, as a TOML FILE describes."""
    if confirm and not once:
        raise UserError("--confirm needs --once, or it would hold for failures still to come.")
    setup, link = begin(file, config)
    site = setup.own.site
    health = Health("sync", site, ["erp", "rows", "relot"])
    poller = Poller(setup, link, health)

    def poll() -> None:
        if sent := poller.poll(confirm):
            log.info("Sent %s", sent, extra={"site": site})
        elif once:
            log.info("The site is in step already", extra={"site": site})
        health.worked()

    if once:
        poll()
    else:
        stay(health, metrics)
        health.repeat(poll, setup.own.every)
