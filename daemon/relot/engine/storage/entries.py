"""The stored form of a site: keyed JSON entries, the same in SQLite and on Kafka.

Released states must open for ever, so a change to these records needs a new FORMAT and a migration.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec
from msgspec import Struct

from relot.domain import limits
from relot.domain.inputs import ImportStaged
from relot.domain.orders import Line, Note, Order, Status
from relot.domain.portfolio import Changes, Portfolio
from relot.domain.rules import Rules
from relot.domain.stock import SublotKey
from relot.engine.announce import Decision
from relot.engine.seen import Page, SeenEvents
from relot.engine.site import Site, Unsaved
from relot.optimizer.solve import Optimizer

FORMAT = 1

_encode = msgspec.json.Encoder().encode


class Entry(NamedTuple):
    """`site`, `kind` and `key` name the entry. A value of None deletes it."""

    site: str
    kind: str
    key: str
    value: bytes | None


class _SiteRecord(Struct):
    today: date
    rules: Rules
    decisions: int
    sequence: int
    arrivals: int
    recent_count: int


class _SublotRecord(Struct, array_like=True):
    on_hand: Decimal
    held: bool


class _LineRecord(Struct, array_like=True):
    id: str
    product: str
    tone: str
    caliber: str
    grade: str
    ordered: Decimal
    amount: Decimal
    shipped: Decimal
    shipped_from: SublotKey | None
    sublot: SublotKey | None


class _OrderRecord(Struct):
    due_date: date
    arrival: int
    customer: str | None
    priority: Decimal
    version: int | None
    status: Status
    closed_on: date | None
    locked: bool
    served: bool
    reported_unservable: bool
    lines: list[_LineRecord]
    history: list[Note]
    postponed: bool = False


def take_unsaved(site: Site) -> list[Entry]:
    """The entries that have changed since the last call."""
    entries = list(_book_entries(site, site.unsaved.orders, site.unsaved.sublots))
    for number in site.seen.unsaved:
        page = site.seen.pages.get(number)
        entries.append(Entry(site.name, "seen", str(number), _encode(page) if page else None))
    for export, number in site.imports.unsaved:
        part = site.imports.parts.get((export, number))
        entries.append(
            Entry(site.name, "import", f"{export}/{number}", _encode(part) if part else None)
        )
    for age in range(min(site.unsaved.decisions, len(site.recent))):
        slot = (site.recent_count - age) % limits.RECENT_DECISIONS
        entries.append(Entry(site.name, "decision", str(slot), _encode(site.recent[-1 - age])))
    site.unsaved = Unsaved()
    site.seen.unsaved.clear()
    site.imports.unsaved.clear()
    return entries


def snapshot(site: Site) -> list[Entry]:
    """The site's orders and stock, from which `restore` makes an independent copy."""
    return list(_book_entries(site, site.portfolio.orders, site.portfolio.sublots))


def restore(name: str, entries: Iterable[Entry], optimizer: Optimizer) -> Site:
    """Raises ValueError or LookupError if the entries are damaged or contradict each other."""
    values: dict[str, dict[str, bytes]] = {}
    for entry in entries:
        if entry.value is not None:
            values.setdefault(entry.kind, {})[entry.key] = entry.value
    record = msgspec.json.decode(values["site"][""], type=_SiteRecord)
    portfolio = Portfolio(record.rules, record.today)
    portfolio.arrivals = record.arrivals
    _restore_stock(portfolio, values.get("sublot", {}))
    _restore_orders(portfolio, values.get("order", {}))
    if overbooked := list(portfolio.changes.overbooked):
        raise ValueError(f"more of {overbooked[0].key} is reserved than is on hand")
    portfolio.changes = Changes()

    site = Site(name, portfolio, optimizer)
    site.decisions, site.sequence = record.decisions, record.sequence
    site.recent_count = record.recent_count
    pages = values.get("seen", {}).items()
    site.seen = SeenEvents({int(key): msgspec.json.decode(page, type=Page) for key, page in pages})
    for value in values.get("import", {}).values():
        day, part = msgspec.json.decode(value, type=tuple[date, ImportStaged])
        site.imports.parts[part.export, part.part] = day, part
    recent = (msgspec.json.decode(v, type=Decision) for v in values.get("decision", {}).values())
    site.recent.extend(sorted(recent, key=lambda decision: decision.number))
    return site


def _book_entries(
    site: Site, orders: Iterable[str], sublots: Iterable[SublotKey]
) -> Iterator[Entry]:
    portfolio = site.portfolio
    counters = site.decisions, site.sequence, portfolio.arrivals, site.recent_count
    yield Entry(
        site.name, "site", "", _encode(_SiteRecord(portfolio.today, portfolio.rules, *counters))
    )
    for key in sublots:
        sublot = portfolio.sublots.get(key)
        value = _encode(_SublotRecord(sublot.on_hand, sublot.held)) if sublot else None
        yield Entry(site.name, "sublot", _encode(key).decode(), value)
    for name in orders:
        order = portfolio.orders.get(name)
        yield Entry(site.name, "order", name, _encode(_order_record(order)) if order else None)


def _order_record(order: Order) -> _OrderRecord:
    lines = [
        _LineRecord(
            line.id,
            line.product,
            line.tone,
            line.caliber,
            line.grade,
            line.ordered,
            line.amount,
            line.shipped,
            line.shipped_from,
            line.sublot.key if line.sublot else None,
        )
        for line in order.all_lines()
    ]
    return _OrderRecord(
        order.due_date,
        order.arrival,
        order.customer,
        order.priority,
        order.version,
        order.status,
        order.closed_on,
        order.locked,
        order.served,
        order.reported_unservable,
        lines,
        order.history,
        order.postponed,
    )


def _restore_stock(portfolio: Portfolio, values: dict[str, bytes]) -> None:
    decode_key = msgspec.json.Decoder(SublotKey).decode
    decode = msgspec.json.Decoder(_SublotRecord).decode
    for key, value in values.items():
        record = decode(value)
        portfolio.restock(portfolio.sublot(decode_key(key)), record.on_hand, record.held)


def _restore_orders(portfolio: Portfolio, values: dict[str, bytes]) -> None:
    decode = msgspec.json.Decoder(_OrderRecord).decode
    records = [(name, decode(value)) for name, value in values.items()]
    for name, record in sorted(records, key=lambda pair: pair[1].arrival):
        order = portfolio.orders[name] = Order(name, **msgspec.structs.asdict(record))
        order.lines = []
        for stored in record.lines:
            line = Line(order, *msgspec.structs.astuple(stored)[:-1])
            (order.lines if line.quantity else order.shipped_lines).append(line)
            if stored.sublot:
                line.home = portfolio.sublots[stored.sublot]
                portfolio.reserve(line, line.home)
        if order.status == "open":
            portfolio.enter(order)
