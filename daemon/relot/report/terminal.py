"""The report as text."""

from collections.abc import Iterator

import pandas as pd
from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from relot.report.plan import Plan
from relot.report.wording import notes, shown_rows
from relot.service.logs import printable
from relot.tables.faults import listed

_SERVICE = "Month,Orders,Amount,Incompl.,%,Amount,%,Complete,%,Amount,%"
_COMPARISON = "Month,Orders before,After,Change,Amount before,After,Change"


def report(plan: Plan) -> Iterator[RenderableType]:
    yield _table("Before", _SERVICE, plan.before)
    yield _table("After", _SERVICE, plan.after)
    yield _table("Complete orders, before and after", _COMPARISON, plan.comparison)
    yield Text(
        "Served {served:,} of {orders:,} orders (before: {before[served]:,}), and "
        "{urgent_served:,} of {urgent:,} urgent ones (before: {before[urgent_served]:,}).\n"
        "Orders gained: {gained:,}. Orders that gave way: {lost:,}. "
        "Reserved lines moved: {moves:,}.".format_map(plan.summary),
        style="bold",
    )
    at_risk = plan.orders.query("state == 'at_risk'").sort_values("due_date")
    if len(at_risk):
        yield Text(f"Urgent and still short: {listed(map(printable, at_risk['order']), 5)}.")
    yield from map(Text, notes(plan.summary))


def _table(title: str, headers: str, months: pd.DataFrame) -> Table:
    table = Table(
        title=title,
        title_justify="left",
        title_style="bold",
        caption=" ",
        box=box.SIMPLE_HEAD,
        padding=0,
        show_edge=False,
    )
    for number, header in enumerate(headers.split(",")):
        table.add_column(header, justify="right" if number else "left", no_wrap=True)
    for number, row in enumerate(shown_rows(months), 1):
        table.add_row(*row, style="bold" if number == len(months) else None)
    return table
