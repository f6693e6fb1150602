"""A tie: lines whose sublots must have one code. relot chooses which."""

from typing import Literal

from msgspec import Struct

from relot.domain.orders import Line
from relot.domain.stock import Sublot, SublotKey

# Nobody knows the codes of an expected sublot, so its own key stands for them.
Code = str | SublotKey


class Tie(Struct, eq=False):
    kind: Literal["tone", "caliber"]
    lines: dict[Line, None] = {}  # the open ones

    def code(self, sublot: Sublot) -> Code:
        key = sublot.key
        return key if sublot.comes else key.tone if self.kind == "tone" else key.caliber


def agree(one: Code, other: Code) -> bool:
    """A real sublot with no code goes with any other real one."""
    return one == other or (not (one and other) and isinstance(one, str) and isinstance(other, str))
