"""`relot` itself."""

import importlib

import click

from relot.domain.errors import UserError

# Each is imported on demand, so that `run` does not wait for pandas, nor `solve` for Kafka.
_COMMANDS = {
    "demo": "demo",
    "run": "run",
    "inspect": "inspect_",
    "import": "import_",
    "sync": "sync",
    "mirror": "mirror",
    "solve": "solve",
    "explain": "explain",
    "what-if": "what_if",
    "send": "send",
    "tail": "tail",
    "validate": "validate",
    "backup": "backup",
    "restore": "restore",
}


class _Mistake(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"relot.cli.{_COMMANDS[cmd_name]}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except UserError as error:
            raise _Mistake(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="relot")
def main() -> None:
    """Keep a tile plant's orders servable as lots split by tone and caliber."""
