"""`relot restore`: a backup becomes the state, and no event id is used again."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from relot.cli.backup import contents, location, start_on_state, state_options
from relot.domain.errors import UserError, attempting
from relot.embedded.backup import Backup, load, restore_folder
from relot.service.logs import printable
from relot.service.settings import Settings


@click.command("restore")
@click.argument("file", metavar="FILE|-", required=False)
@click.option("--empty", is_flag=True, help="There is no backup: start again with no sites.")
@click.option("--replace", is_flag=True, help="Do so though there is a state.")
@state_options
def command(
    file: str | None, empty: bool, replace: bool, config: Path | None, **flags: str | None
) -> None:
    """Put a backup in the state's place. Stop the daemon first."""
    settings = start_on_state(config, flags)
    if bool(file) == empty:
        raise UserError("Name a backup, or pass --empty if there is none.")
    with _opened(file) as backup:
        next_step = _restore(settings, backup, replace)
    if empty:
        done = f"Made an empty state in {location(settings)}. Start relot, and import a new export."
    else:
        done = (
            f"Restored {contents(backup)} to {location(settings)}, "
            f"as of {backup.taken:%Y-%m-%d %H:%M:%S} UTC. {next_step}"
        )
    click.echo(printable(done), err=True)


def _restore(settings: Settings, backup: Backup, replace: bool) -> str:
    """Returns what is left for the operator to do."""
    now = datetime.now(UTC)
    if settings.kafka:
        from relot.kafka.backup import restore_topic  # noqa: PLC0415 - slow to import

        topic = settings.kafka_input_topic
        if restore_topic(settings, backup, replace, now):
            return f"Start relot, which reads the events since then again from {topic}."
        return (
            f"Start relot, which reads {topic} from its start, and send the events that it lacks."
        )
    if aside := restore_folder(backup, Path(settings.state), replace, now):
        click.echo(printable(f"The state that was there is now in {aside}."), err=True)
    return "Start relot, and send the events since then again."


@contextmanager
def _opened(file: str | None) -> Iterator[Backup]:
    if file != "-":
        yield load(Path(file)) if file else Backup(None, datetime.now(UTC))
        return
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "standard input")
        with attempting("take the backup in"), path.open("wb") as copy:
            shutil.copyfileobj(click.get_binary_stream("stdin"), copy)
        yield load(path)
