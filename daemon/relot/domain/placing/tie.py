"""A tie: lines whose sublots must have one code. relot chooses which, until the first ships."""

from datetime import datetime
from typing import Literal, NamedTuple

from msgspec import Struct

from relot.domain.orders import Line
from relot.domain.stock import Sublot, SublotKey

# Nobody knows the codes of an expected sublot, so its own key stands for them.
Code = str | SublotKey


class Laid(NamedTuple):
    """An order's first shipment for a tie."""

    order: str
    key: SublotKey
    time: datetime


class Tie(Struct, eq=False):
    kind: Literal["tone", "caliber"]
    name: str
    lines: dict[Line, None] = {}  # the open ones
    # Lines that have begun to ship in another code. Their rest must be like their own tiles.
    apart: dict[Line, None] = {}
    laid: tuple[Laid, ...] = ()  # the earliest first
    fixed: str = ""  # by that one

    def code(self, sublot: Sublot) -> Code:
        key = sublot.key
        return key if sublot.comes else key.tone if self.kind == "tone" else key.caliber


def agree(one: Code, other: Code) -> bool:
    """A real sublot with no code goes with any other real one."""
    return one == other or (not (one and other) and isinstance(one, str) and isinstance(other, str))
