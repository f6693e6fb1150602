"""The two ways in which relot says no."""

from collections.abc import Iterator
from contextlib import contextmanager


class UserError(Exception):
    """A mistake that the user can mend. The message says what, where and how."""


class Rejected(Exception):
    """An event that cannot be applied. It is raised before anything has changed."""

    def __init__(self, field: str | None, cause: str) -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.field = field
        self.cause = cause


@contextmanager
def attempting(action: str, mend: str = "") -> Iterator[None]:
    """Says what the operating system would not do, and why."""
    try:
        yield
    except OSError as error:
        raise UserError(f"Cannot {action}: {error.strerror}. {mend}".rstrip()) from error
