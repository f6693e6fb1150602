"""Settings from their sources. Flags win over RELOT_* variables, then the file, then a profile."""

import difflib
import logging
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from relot.domain.errors import UserError
from relot.service.profiles import PROFILES
from relot.service.settings import Settings

log = logging.getLogger(__name__)

_PREFIX = "RELOT_"
_DEFAULTS = Settings()
_NAMES = Settings.__struct_fields__


class _Given(NamedTuple):
    value: object
    place: str
    is_text: bool  # flags and variables are text, whatever the setting's type


def load_settings(
    config: Path | None = None,
    flags: Mapping[str, object] | None = None,
    environment: Mapping[str, str] = os.environ,
    table: tuple[Mapping[str, object], str] = ({}, ""),
) -> Settings:
    """A flag of None was not given. Raises UserError that names the setting and its source.

    `table` is settings that stand in another file, with their place. They win over `config`.
    """
    given = (_from_file(config) if config else {}) | _from_table(*table)
    given |= _from_environment(environment)
    for name, value in (flags or {}).items():
        if value is not None:
            given[name] = _Given(value, f"--{name.replace('_', '-')}", is_text=True)
    values = {name: _checked(name, setting) for name, setting in given.items()}
    recommended = PROFILES[values.get("profile", "")]
    _warn_of_copied_defaults(recommended, given)
    return Settings(**{**recommended, **values})


def _warn_of_copied_defaults(recommended: Mapping[str, Any], given: dict[str, _Given]) -> None:
    """A file that began as the example lists the defaults, and so undoes most of a profile."""
    undone = [
        name
        for name in recommended
        if name in given and given[name].value == getattr(_DEFAULTS, name)
    ]
    if len(undone) > 1:
        log.warning(
            "The configuration sets %s to their defaults, which win over the profile. "
            "Remove them to get the profile's values.",
            ", ".join(undone),
        )


def _from_file(path: Path) -> dict[str, _Given]:
    try:
        table = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise UserError(f"Cannot read the configuration {path}: {error.strerror}.") from error
    except UnicodeDecodeError:
        raise UserError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path} is not valid TOML: {error}.") from error
    return _from_table(table, str(path))


def _from_table(table: Mapping[str, object], place: str) -> dict[str, _Given]:
    for key in table:
        if key not in _NAMES:
            close = difflib.get_close_matches(key, _NAMES, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise UserError(f"{place}: {key!r} is not a setting.{hint}")
    return {key: _Given(value, f"{place}, {key}", is_text=False) for key, value in table.items()}


def _from_environment(environment: Mapping[str, str]) -> dict[str, _Given]:
    given = {}
    for variable, value in environment.items():
        if not variable.startswith(_PREFIX):
            continue
        name = variable.removeprefix(_PREFIX).lower()
        if name in _NAMES:
            if value:
                given[name] = _Given(value, variable, is_text=True)
        # Only a warning: Kubernetes sets RELOT_PORT and the like for a Service called relot.
        elif close := difflib.get_close_matches(name, _NAMES, n=1, cutoff=0.8):
            log.warning(
                "%s is not a setting. Did you mean %s?", variable, _PREFIX + close[0].upper()
            )
    return given


def _checked(name: str, given: _Given) -> Any:
    value = given.value
    if given.is_text and isinstance(getattr(_DEFAULTS, name), float):
        with suppress(ValueError):  # msgspec takes JSON's numbers only, and so no ".5"
            value = float(str(value))
    try:
        alone = msgspec.convert({name: value}, Settings, strict=not given.is_text)
    except msgspec.ValidationError as error:
        cause = str(error).partition(" - at `")[0].removeprefix(f"{name}: ")
        if choices := _choices(name):
            cause = f"must be one of {', '.join(choices)}"
        raise UserError(f"{given.place}: {cause}.") from None
    return getattr(alone, name)


def _choices(name: str) -> list[str]:
    info = msgspec.inspect.type_info(Settings)
    assert isinstance(info, msgspec.inspect.StructType)
    kind = next(field.type for field in info.fields if field.name == name)
    return [str(value) for value in getattr(kind, "values", ()) if value]
