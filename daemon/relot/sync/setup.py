"""The one TOML file that says where the ERP's tables are, how to read them, and where relot is."""

import os
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Meta, Struct

from relot.domain.errors import UserError
from relot.domain.inputs import DEFAULT_SITE
from relot.domain.values import code
from relot.service.configuration import load_settings
from relot.service.logs import printable
from relot.service.settings import Seconds, Settings
from relot.tables.hints import Hints
from relot.tables.kinds import KINDS
from relot.tables.layout import hints_from, layout_text

T = TypeVar("T")


class Place(Struct, forbid_unknown_fields=True):
    """Where one of the ERP's tables is."""

    query: str = ""
    file: str = ""


class Mirror(Struct, forbid_unknown_fields=True):
    database: str = ""
    password_file: str = ""
    table: Annotated[str, Meta(pattern=r"\A(\w{1,50}\.)?\w{1,50}\Z")] = "relot_reservations"


class Own(Struct, forbid_unknown_fields=True):
    """The keys that are not a layout's."""

    site: str = DEFAULT_SITE
    every: Seconds = 60.0
    timeout: Seconds = 120.0
    database: str = ""
    password_file: str = ""
    database_time_zone: str = ""
    begin: list[str] | None = None
    settle: Seconds = 10.0
    ready: str = ""
    relot: dict[str, Any] = {}
    mirror: Mirror = msgspec.field(default_factory=Mirror)

    def __post_init__(self) -> None:
        self.site = code("site", self.site)
        try:
            self.zone()
        except (LookupError, ValueError, OSError):
            raise ValueError("database_time_zone is not a zone name such as UTC") from None

    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.database_time_zone) if self.database_time_zone else None


@dataclass(frozen=True)
class Setup:
    name: str
    folder: Path  # the files that it names are relative to this
    own: Own
    url: str  # of relot, or "" to go through Kafka
    settings: Settings
    places: dict[str, Place]
    hints: dict[str, Hints]


def load_setup(path: Path, config: Path | None = None) -> Setup:
    name = printable(str(path))
    if not path.is_file():
        raise UserError(f"There is no file {name}. docs/guides/sync.md shows what goes in it.")
    try:
        layout = tomllib.loads(layout_text(path))
    except (ValueError, RecursionError) as error:
        raise UserError(f"{name} is not TOML: {printable(str(error))}.") from None
    own = _taken(Own, layout, name)
    own.database = os.environ.get("RELOT_SYNC_DATABASE") or own.database
    own.mirror.database = os.environ.get("RELOT_MIRROR_DATABASE") or own.mirror.database
    tables = [table for table in KINDS if isinstance(layout.get(table), dict)]
    places = {table: _taken(Place, layout[table], f"{name}, [{table}]") for table in tables}
    url = os.environ.get("RELOT_SYNC_URL") or str(own.relot.get("url", ""))
    given = {key: value for key, value in own.relot.items() if key != "url"}
    settings = load_settings(config, table=(given, f"{name}, [relot]"))
    try:
        hints = {table: hints_from(table, layout, time_zone=settings.time_zone) for table in KINDS}
    except UserError as error:
        also = ", ".join((*Own.__struct_fields__, *Place.__struct_fields__))
        mend = f" This file may also have: {also}." if "is none of" in str(error) else ""
        raise UserError(f"{name}: {error}{mend}") from None
    url = url or ("" if settings.kafka else "http://127.0.0.1:8080")
    return Setup(name, path.parent, own, url, settings, places, hints)


def _taken(kind: type[T], table: dict[str, Any], place: str) -> T:
    """Takes the kind's keys out of the table, and leaves those of the layout."""
    names = [field.name for field in msgspec.structs.fields(kind)]  # type: ignore[arg-type]
    try:
        return msgspec.convert({key: table.pop(key) for key in names if key in table}, kind)
    except msgspec.ValidationError as error:
        raise UserError(f"{place}: {printable(str(error)).replace('`$.', '`')}.") from None
