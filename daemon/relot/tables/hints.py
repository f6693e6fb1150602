"""What the user says about a file, where the file itself leaves doubt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from zoneinfo import ZoneInfo

from relot.domain.errors import UserError
from relot.tables import words
from relot.tables.faults import listed, quoted
from relot.tables.kinds import KINDS, MATCHES


@dataclass(frozen=True, kw_only=True)
class Hints:
    """`columns` maps relot's name for a column to the file's header, or to "" to leave it out."""

    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    warehouses: Sequence[str] = ()
    non_stock: Sequence[str] = ()
    skip: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by header
    due: date | None = None
    open_quantities: bool = False
    time_zone: str = "UTC"
    # Headers of the orders or the products. Lines that agree in all of them must match.
    same_tone: Sequence[str] = ()
    same_caliber: Sequence[str] = ()
    # More words for relot's own lists: by column, by a status's meaning, and by unit.
    headers: Mapping[str, Sequence[str]] = field(default_factory=dict)
    statuses: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ",", "."):
            raise UserError(f'--decimal must be "," or ".", not {quoted(self.decimal)}.')
        if self.date_order not in (None, "dmy", "mdy"):
            raise UserError(f"--date-order must be dmy or mdy, not {quoted(self.date_order)}.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise UserError(
                    f"--encoding {quoted(self.encoding)} is not an encoding such as cp1252."
                ) from None
        if self.due is not None and type(self.due) is not date:
            raise UserError(f"--due {quoted(self.due)} is not a date such as 2027-01-31.")
        try:
            ZoneInfo(self.time_zone)
        except (LookupError, ValueError, OSError):
            raise UserError(f"{quoted(self.time_zone)} is not a time zone.") from None
        lists = self.skip, self.headers, self.statuses, self.units
        plain = self.warehouses, self.non_stock, self.same_tone, self.same_caliber
        for each in *plain, *(v for m in lists for v in m.values()):
            if isinstance(each, str):  # it would be taken letter by letter
                raise UserError(f"{quoted(each)} must be in a list.")
        columns = [column for kind in KINDS.values() for column in kind.columns]
        _check_names("--column", self.columns, columns)
        _check_names("headers", self.headers, columns)
        if self.statuses:
            _check_names("statuses", self.statuses, [m for k in KINDS for m in words.meanings(k)])

    def named_headers(self) -> dict[str, str]:
        """Those that are read though they are no column of relot's, by their key in a table."""
        return {f"{s}:{header}": header for s in ("skip", *MATCHES) for header in getattr(self, s)}


def _check_names(where: str, given: Mapping[str, object], known: list[str]) -> None:
    if unknown := [name for name in given if name not in known]:
        raise UserError(
            f"{where}: {quoted(unknown[0])} is none of {listed(dict.fromkeys(known), most=60)}."
        )
