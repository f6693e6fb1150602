"""Keeps a ceramic tile plant's orders servable as lots split by tone and caliber."""

import importlib
from typing import TYPE_CHECKING

__all__ = ["Book", "Hints", "Plan", "UserError", "read_book", "solve", "write_report"]

if TYPE_CHECKING:
    from relot.api import Book, Hints, Plan, UserError, read_book, solve, write_report
else:

    def __getattr__(name: str) -> object:
        """The API is imported on first use, so that the daemon never loads pandas."""
        if name not in __all__:
            raise AttributeError(f"module 'relot' has no attribute {name!r}")
        return getattr(importlib.import_module("relot.api"), name)

    def __dir__() -> list[str]:
        return __all__
