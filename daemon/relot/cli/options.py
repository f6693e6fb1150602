"""Flags that several commands share. Their values are checked with the other settings."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from relot.service.configuration import load_settings
from relot.service.logs import start_logging
from relot.service.settings import Settings

Command = TypeVar("Command", bound=Callable[..., Any])

config_option = click.option(
    "--config",
    type=click.Path(path_type=Path),
    envvar="RELOT_CONFIG",
    help="A TOML file of settings. RELOT_* variables win over it, and flags over both.",
)

profile_option = click.option(
    "--profile", metavar="on-time", help="The recommended settings. Any other wins over them."
)

_MODEL_FLAGS = [
    ("--today", "YYYY-MM-DD", "Pin the day."),
    ("--p1", "0..1", "Weight of an order's amount against its due date.  [default: 0.5]"),
    ("--planning-days", "DAYS", "Orders due later get nothing new.  [default: 365]"),
    ("--delivery-days", "DAYS", "Orders due within this are urgent.  [default: 15]"),
    (
        "--urgent-policy",
        "first|paper|weighed",
        "What to do if not all urgent orders fit.  [default: first]",
    ),
    (
        "--solver",
        "auto|gurobi|highs",
        "auto is Gurobi, with HiGHS to fall back on.  [default: auto]",
    ),
    ("--time-limit", "SECONDS", "The longest that a re-solve may take.  [default: 10]"),
    ("--gap", "FRACTION", "Stop this close to the optimum.  [default: 0.0001]"),
]


def model_options(command: Command) -> Command:
    for flag, metavar, text in reversed(_MODEL_FLAGS):
        command = click.option(flag, metavar=metavar, help=text)(command)
    return config_option(profile_option(command))


def start(config: Path | None, flags: Mapping[str, object]) -> Settings:
    """Read the settings and start logging by them."""
    start_logging("warning")
    settings = load_settings(config, flags)
    start_logging(settings.log_level, settings.log_format)
    return settings
