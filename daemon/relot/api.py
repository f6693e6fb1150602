"""The Python API: read a book, solve it, and get the plan as DataFrames."""

from datetime import date, datetime
from os import PathLike
from pathlib import Path

from relot.domain.book import Book
from relot.domain.errors import UserError
from relot.report import files
from relot.report.plan import Plan, make_plan
from relot.service.clock import Clock
from relot.service.configuration import load_settings
from relot.tables import read
from relot.tables.hints import Hints

__all__ = ["Book", "Hints", "Plan", "UserError", "read_book", "solve", "write_report"]


def read_book(
    orders: str | PathLike[str],
    stock: str | PathLike[str],
    *,
    orders_hints: Hints | None = None,
    stock_hints: Hints | None = None,
    lots: str | PathLike[str] | None = None,
    lots_hints: Hints | None = None,
    products: str | PathLike[str] | None = None,
    products_hints: Hints | None = None,
) -> Book:
    """Read an ERP's tables. Raises one UserError that lists every bad row."""
    return read.read_book(
        Path(orders),
        Path(stock),
        orders_hints,
        stock_hints,
        lots=None if lots is None else Path(lots),
        lots_hints=lots_hints,
        products=None if products is None else Path(products),
        products_hints=products_hints,
    )


def solve(
    book: Book,
    *,
    today: date | str | None = None,
    profile: str | None = None,
    p1: float | None = None,
    planning_days: int | None = None,
    delivery_days: int | None = None,
    urgent_policy: str | None = None,
    default_grade: str | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
) -> Plan:
    """Solve a book, which stays as it is. A setting that is left out has the profile's value,
    or else its default.

    No configuration file or RELOT_* variable is read.
    """
    given = {
        "today": today.date() if isinstance(today, datetime) else today,
        "profile": profile,
        "p1": p1,
        "planning_days": planning_days,
        "delivery_days": delivery_days,
        "urgent_policy": urgent_policy,
        "default_grade": default_grade,
        "solver": solver,
        "time_limit": time_limit,
        "gap": gap,
    }
    # As text, like flags, so that NumPy's numbers do as well as Python's.
    flags = {name: str(value) for name, value in given.items() if value is not None}
    settings = load_settings(flags=flags, environment={})
    return make_plan(book, settings.rules(), Clock.of(settings).today(), settings.optimizer())


def write_report(plan: Plan, folder: str | PathLike[str]) -> None:
    """Write the four files of `relot solve`."""
    files.write(plan, Path(folder))
