"""A book solved in memory, by the same path that an import takes into a live site."""

from datetime import date

from relot.domain.book import Book
from relot.domain.inputs import DEFAULT_SITE
from relot.domain.portfolio import Portfolio
from relot.domain.rules import Rules
from relot.engine.site import Decided, Site
from relot.optimizer.solve import Optimizer


def solve_book(book: Book, rules: Rules, today: date, optimizer: Optimizer) -> tuple[Site, Decided]:
    """The site after the import, and the decision of its full re-solve."""
    site = Site(DEFAULT_SITE, Portfolio(rules, today), optimizer)
    *_, decided = (site.handle(event, f"{today}T00:00:00.000Z") for event in book.events("book"))
    assert isinstance(decided, Decided), "a new site has seen no event"
    return site, decided
