"""What `relot demo` prints."""

from datetime import date
from statistics import median

from rich import box
from rich.console import Console
from rich.table import Table

from relot.desk import wording
from relot.domain.book import Book
from relot.domain.orders import Line
from relot.domain.portfolio import Portfolio
from relot.engine.announce import Decision
from relot.report.first_come import first_come_first_served
from relot.simulation.season import Season
from relot.simulation.shipping_days import Score


class Screen:
    def __init__(self) -> None:
        self._console = Console(highlight=False)
        self._rescued = 0
        self._rescue_seconds: list[float] = []

    def season_opening(self, season: Season) -> None:
        self._console.print(
            f"[bold]A synthetic season[/]: {season.days} days, {len(season.orders):,} orders, "
            f"{len(season.lots):,} lots. Playing it...\n"
        )

    def season(self, scores: dict[str, Score]) -> None:
        table = _table("Shipped on time", "Orders", "Amount", "Orders lost")
        for rule, score in scores.items():
            table.add_row(
                rule,
                f"{len(score.on_time):,} of {len(score.due):,}",
                f"{score.amount_on_time:.1%}",
                f"{score.lost:,}",
                style="bold green" if rule.startswith("relot") else None,
            )
        self._console.print(table)

    def opening(self, book: Book) -> None:
        lines = sum(len(order.lines) for order in book.orders)
        self._console.print(
            f"[bold]A simulated tile plant[/]: {len(book.orders):,} orders, {lines:,} lines, "
            f"{len(book.stock):,} sublots.\n"
        )

    def decision(self, decision: Decision, today: date) -> None:
        if (resolve := decision.resolve) is None:
            return
        if resolve.trigger != "urgent":
            self._console.print(
                f"[dim]{today:%b %d}[/]  [bold]full re-solve[/] ({resolve.trigger}): "
                f"{len(decision.gained):,} gained, {len(decision.lost)} lost, "
                f"{decision.moves} moved, gap {resolve.gap:.2%}, {resolve.seconds:.1f} s"
            )
        elif decision.rescued:
            self._rescued += len(decision.rescued)
            self._rescue_seconds.append(resolve.seconds)
            self._console.print(
                f"[dim]{today:%b %d}[/]  [green]rescued {', '.join(decision.rescued)}[/] "
                f"after {decision.cause.type.removeprefix('relot.')}: {decision.moves} moved, "
                f"{len(decision.lost)} gave way, {resolve.seconds * 1000:.0f} ms"
            )

    def summary(self, events: int) -> None:
        typical = (
            f", in {median(self._rescue_seconds) * 1000:.0f} ms (median)" if self._rescued else ""
        )
        self._console.print(f"\n{events:,} events. {self._rescued} urgent orders rescued{typical}.")

    def comparison(self, title: str, portfolio: Portfolio) -> None:
        orders = portfolio.orders.deliveries()
        table = _table(title, "Orders", "Urgent", "Amount")
        rules = {
            "First come, first served": first_come_first_served(portfolio, whole_orders=False),
            "  reserving whole orders only": first_come_first_served(portfolio, whole_orders=True),
            "relot": [order for order in orders if order.served],
        }
        for rule, complete in rules.items():
            table.add_row(
                rule,
                f"{len(complete):,} ({len(complete) / len(orders):.0%})",
                f"{sum(o.urgent for o in complete)} of {sum(o.urgent for o in orders)}",
                f"{sum(order.amount for order in complete):,.0f} €",
                style="bold green" if rule == "relot" else None,
            )
        self._console.print()
        self._console.print(table)

    def floor(self, lines: list[Line], portfolio: Portfolio, url: str | None) -> None:
        order = lines[0].delivery.order.id
        self._console.print(f"[bold]Order {order}[/] has a floor and its decor, in one caliber:")
        for line in lines:
            assert line.reserved, "its delivery is served"
            key, packing = line.reserved.key, portfolio.products.packing(line.product)
            self._console.print(
                f"  {line.product:<8}  tone {key.tone}, caliber {key.caliber}  "
                f"{wording.quantity(line.quantity):>6} in {wording.boxes(line.quantity, packing)}"
            )
        page = f"{url.rstrip('/')}/order?order={order}" if url else None
        self._console.print(
            f"Its page is [bold]{page}[/]\n" if page else "`relot demo --serve` shows its page."
        )

    def serving(self, url: str) -> None:
        self._console.print(f"The plant keeps working. Open [bold]{url}[/], or stop with Ctrl-C.\n")


def _table(title: str, *headings: str) -> Table:
    table = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD)
    table.add_column("Rule")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table
