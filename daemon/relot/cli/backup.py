"""`relot backup`: the whole state in one file."""

import shutil
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from relot.cli.options import Command, config_option, start
from relot.domain.errors import UserError, attempting
from relot.embedded.backup import Backup, save_folder
from relot.service.logs import printable
from relot.service.settings import Settings


def state_options(command: Command) -> Command:
    for option in (
        config_option,
        click.option("--kafka", metavar="HOST:PORT", help="The brokers, for a state on Kafka."),
        click.option("--state", metavar="DIR", help="The state's folder.  [default: relot-state]"),
    ):
        command = option(command)
    return command


def start_on_state(config: Path | None, flags: Mapping[str, str | None]) -> Settings:
    settings = start(config, flags)
    if flags["state"] and settings.kafka:
        raise UserError("--state names a folder, but kafka is set too. Keep one.")
    return settings


def location(settings: Settings) -> str:
    return f"the topic {settings.kafka_state_topic}" if settings.kafka else settings.state


def contents(backup: Backup) -> str:
    return "1 site" if len(backup.sites) == 1 else f"{len(backup.sites):,} sites"


@click.command("backup")
@click.argument("file", metavar="FILE|-")
@state_options
def command(file: str, config: Path | None, **flags: str | None) -> None:
    """Save the whole state in one file. The daemon may keep running."""
    settings = start_on_state(config, flags)
    if file == "-":
        backup, file = _save_to_standard_output(settings), "standard output"
    else:
        backup = _save(settings, Path(file))
    click.echo(
        printable(f"Saved {contents(backup)} from {location(settings)} to {file}."), err=True
    )


def _save(settings: Settings, target: Path) -> Backup:
    now = datetime.now(UTC)
    if settings.kafka:
        from relot.kafka.backup import save_topic  # noqa: PLC0415 - slow to import

        return save_topic(settings, target, now)
    return save_folder(Path(settings.state), target, now)


def _save_to_standard_output(settings: Settings) -> Backup:
    output = click.get_binary_stream("stdout")
    if output.isatty():
        raise UserError("A backup is not text. Name a file, or redirect the output.")
    with attempting("write the backup"), TemporaryDirectory() as scratch:
        backup = _save(settings, path := Path(scratch, "backup"))
        with path.open("rb") as saved:
            shutil.copyfileobj(saved, output)
        output.flush()
    return backup
