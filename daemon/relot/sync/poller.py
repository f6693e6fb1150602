"""One poll: read the ERP, ask the site what it holds, and send the difference."""

import logging
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Protocol

from relot.domain.book import Book
from relot.domain.errors import UserError
from relot.sync.changes import Reading
from relot.sync.exports import Exports
from relot.sync.health import Health
from relot.sync.link import Link
from relot.sync.memory import Memory
from relot.sync.queries import Queries
from relot.sync.setup import Setup
from relot.tables import read
from relot.tables.formats import Rows, Source

log = logging.getLogger(__name__)

_LOGGED_ROWS = 20


class Erp(Protocol):
    def fetch(self) -> dict[str, Source]: ...

    def check_unchanged(self) -> None:
        """Raises UserError if what was fetched may have changed before it was read."""


def erp_of(setup: Setup) -> Erp:
    places = setup.places
    if "orders" not in places or "stock" not in places:
        raise UserError(f"{setup.name} needs the headings [orders] and [stock].")
    if all(place.query and not place.file for place in places.values()):
        return Queries(setup)
    if all(place.file and not place.query for place in places.values()):
        return Exports(setup)
    raise UserError(f"{setup.name}: give each table a query, or give each a file.")


class Poller:
    """It stores nothing, so it can be killed at any moment."""

    def __init__(self, setup: Setup, link: Link, health: Health) -> None:
        self._setup, self._link, self._health = setup, link, health
        self._erp = erp_of(setup)
        self._fetched: Mapping[str, Source] = {}
        self._latest: Reading | None = None
        # The site holds the first, or the second if that arrived though its answer was lost.
        self._sent: dict[str, Reading] = {}
        self._warned: set[str] = set()
        self._memory = Memory()
        self._unread = health.gauge("unread_rows", "Bad rows that the last poll left out.")

    def poll(self, confirmed: bool = False) -> str | None:
        """Says what it sent, if anything. Raises UserError if the site may not be in step."""
        with self._health.stage("erp"):
            fetched = self._erp.fetch()
        with self._health.stage("rows"):
            reading = self._read(fetched)
        with self._health.stage("relot"):
            return self._send(reading, confirmed)

    def _read(self, fetched: Mapping[str, Source]) -> Reading:
        is_same = fetched == self._fetched and isinstance(fetched["orders"], Rows)
        if not (self._latest and is_same):
            sources = {name: (source, self._setup.hints[name]) for name, source in fetched.items()}
            with self._each_warning_once(), _with_a_mend(fetched):
                tables = read.Reading(sources, poll=True)
                book = tables.whole_book(self._setup.settings.default_grade)
            self._erp.check_unchanged()
            self._report(book, tables.gaps.rows)
            self._fetched, self._latest = fetched, Reading(self._memory.complete(book, tables.gaps))
        return self._latest

    def _report(self, book: Book, bad_rows: int) -> None:
        self._unread.set(bad_rows)
        said = {row.message for row in self._latest.book.unread} if self._latest else set()
        news = [row.message for row in book.unread if row.message not in said]
        site = {"site": self._setup.own.site}
        for message in news[:_LOGGED_ROWS]:
            log.warning("A bad row is left out, and changes nothing. %s", message, extra=site)
        if news[_LOGGED_ROWS:]:
            log.warning("In all, %d bad rows are left out", bad_rows, extra=site)

    def _send(self, reading: Reading, confirmed: bool) -> str | None:
        polled = self._link.polled()
        held = polled.book if polled and not polled.altered else ""
        if held == reading.name:
            self._sent = {held: reading}
            return None
        old = self._sent.get(held)
        self._sent = {each.name: each for each in (old, reading) if each}
        book, poll = reading.since(old)
        # A new id each time: the ERP may go back to a book that the site has had before.
        export = f"poll-{uuid.uuid4().hex}"
        events = book.events(
            export, self._setup.own.site, complete=True, confirmed=confirmed, poll=poll
        )
        self._link.send(list(events), reading.name)
        self._health.changed()
        if not poll.since:
            return f"the whole book: {_counts(book)}"
        gone = len(poll.gone_orders) + len(poll.gone_stock) + len(poll.gone_lots)
        return f"the changes: {_counts(book)}, and {gone:,} gone"

    @contextmanager
    def _each_warning_once(self) -> Iterator[None]:
        """What the reader says about the rows is news only if the last poll did not say it."""
        before, self._warned = self._warned, set()

        def is_news(record: logging.LogRecord) -> bool:
            if not record.name.startswith("relot.tables"):
                return True
            self._warned.add(record.getMessage())
            return record.getMessage() not in before

        handlers = logging.getLogger().handlers
        for handler in handlers:
            handler.addFilter(is_news)
        try:
            yield
        finally:
            for handler in handlers:
                handler.removeFilter(is_news)


@contextmanager
def _with_a_mend(fetched: Mapping[str, Source]) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        if not isinstance(fetched["orders"], Rows):
            raise
        raise UserError(
            f"{error}\nMend it in the ERP, or in the query, as with ROUND, CAST, NULLIF or WHERE."
        ) from None


def _counts(book: Book) -> str:
    lots = "" if book.lots is None else f", {len(book.lots):,} planned lots"
    products = f", {len(book.products):,} products" if book.products else ""
    orders = len(book.orders) + len(book.listed)
    return f"{orders:,} orders, {len(book.stock):,} sublots{lots}{products}"
