"""What the user says about a file, where the file itself leaves doubt."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from relot.domain.errors import UserError
from relot.tables.faults import quoted


@dataclass(frozen=True, kw_only=True)
class Hints:
    """`columns` maps relot's name for a column to the file's header, or to "" to leave it out."""

    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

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
