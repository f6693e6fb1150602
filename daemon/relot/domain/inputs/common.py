"""What all inputs share."""

from typing import Annotated

from msgspec import Meta, Struct

from relot.domain import limits
from relot.domain.values import code, optional_code

DEFAULT_SITE = "main"
SOME_LINES = Meta(min_length=1, max_length=limits.LINES_PER_ORDER)


class Shade(Struct, kw_only=True, gc=False, omit_defaults=True):
    """What tells one sublot of a product from another."""

    tone: str | None = None
    caliber: str | None = None
    grade: str | None = None

    def __post_init__(self) -> None:
        trim_shade(self)


class Basis(Struct, kw_only=True, gc=False, omit_defaults=True):
    """The state that one of relot's offers was made on. In any other, its events are stale."""

    order: str
    terms: Annotated[list[str], Meta(min_length=1, max_length=2)]  # digests, of which one must fit
    picking: str | None = None  # likewise, of the order that is to be unlocked


class Input(Struct, kw_only=True, gc=False, omit_defaults=True):
    site: str | None = None

    def __post_init__(self) -> None:
        if self.site is not None:
            self.site = optional_code("site", self.site)
        self.check()

    def check(self) -> None:
        """Trim the codes, and raise BadValue for what the field types let through."""


class SublotInput(Input, kw_only=True):
    product: str
    tone: str | None = None
    caliber: str | None = None
    grade: str | None = None

    def check(self) -> None:
        self.product = code("product", self.product)
        trim_shade(self)


def trim_shade(data: Shade | SublotInput) -> None:
    if data.tone is not None:
        data.tone = optional_code("tone", data.tone)
    if data.caliber is not None:
        data.caliber = optional_code("caliber", data.caliber)
    if data.grade is not None:
        data.grade = optional_code("grade", data.grade)
