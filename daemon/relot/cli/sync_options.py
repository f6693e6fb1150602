"""What `relot sync` and `relot mirror` share."""

import signal
import sys
from pathlib import Path

import click

from relot.cli.options import Command, config_option
from relot.cli.signals import STOPS
from relot.domain.errors import UserError
from relot.domain.values import BadValue
from relot.service.logs import start_logging
from relot.service.settings import parse_address
from relot.sync.health import Health
from relot.sync.link import Link
from relot.sync.over_http import OverHttp
from relot.sync.setup import Setup, load_setup


def sync_options(command: Command) -> Command:
    command = click.argument("file", type=click.Path(path_type=Path))(command)
    metrics = click.option("--metrics", metavar="HOST:PORT", help="Serve /metrics here.")
    return metrics(config_option(command))


def begin(file: Path, config: Path | None) -> tuple[Setup, Link]:
    start_logging("warning")
    setup = load_setup(file, config)
    start_logging(setup.settings.log_level, setup.settings.log_format)
    if setup.url:
        return setup, OverHttp(setup)
    from relot.sync.over_kafka import OverKafka  # noqa: PLC0415 - slow to import

    return setup, OverKafka(setup)


def stay(health: Health, metrics: str | None) -> None:
    """Nothing has to be finished first, so a signal ends it at once."""
    for number in STOPS:
        signal.signal(number, lambda *_: sys.exit(0))
    if metrics:
        try:
            health.serve(parse_address("--metrics", metrics))
        except BadValue as bad:
            raise UserError(f"{bad.field} {bad.cause}.") from None
