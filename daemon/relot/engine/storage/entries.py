"""A site as keyed entries, and back."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

import msgspec

from relot.domain import limits
from relot.domain.inputs import ImportStaged
from relot.domain.orders.groups import GroupKey
from relot.domain.portfolio import Portfolio
from relot.domain.stock import NO_HOLDS, SublotKey
from relot.domain.stock.doubts import DoubtKey
from relot.domain.stock.journal import OPENINGS, Journal
from relot.engine.announce import Decision
from relot.engine.heard import Heard
from relot.engine.seen import Page, SeenEvents
from relot.engine.site import Owed, Site, Unsaved
from relot.engine.storage import timelines
from relot.engine.storage.migrations import read
from relot.engine.storage.records import (
    FORMAT,
    DoubtRecord,
    ExperienceRecord,
    GroupRecord,
    LagRecord,
    LotRecord,
    OrderRecord,
    PageRecord,
    ProductRecord,
    SiteRecord,
    SublotRecord,
    order_from,
    order_record,
)
from relot.optimizer.solve import Optimizer

__all__ = ["FORMAT", "Entry", "restore", "snapshot", "take_unsaved"]

_encode = msgspec.json.Encoder().encode
_decode_key = msgspec.json.Decoder(SublotKey).decode


class Entry(NamedTuple):
    """`site`, `kind` and `key` name the entry. A value of None deletes it."""

    site: str
    kind: str
    key: str
    value: bytes | None


_as_entry = partial(tuple.__new__, Entry)  # with no call in Python, unlike Entry(...)


def take_unsaved(site: Site) -> list[Entry]:
    """The entries that have changed since the last call."""
    entries = list(map(_as_entry, _book_entries(site, site.unsaved)))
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
    for number in site.unsaved.owed:
        owed = site.owed.get(number)
        entries.append(Entry(site.name, "owed", str(number), _encode(owed) if owed else None))
    site.unsaved = Unsaved()
    site.seen.unsaved.clear()
    site.imports.unsaved.clear()
    return entries


def snapshot(site: Site) -> list[Entry]:
    """The site's orders and stock, from which `restore` makes an independent copy."""
    portfolio = site.portfolio
    everything = Unsaved(
        orders=set(portfolio.orders),
        sublots=dict.fromkeys(portfolio.stock.sublots.values()),
        pages=_all_pages(portfolio),
        doubts=set(portfolio.doubts),
        products=set(portfolio.products),
        groups={key for key, tie in portfolio.groups.ties.items() if key.project and tie.laid},
        lags=set(portfolio.erp.lags),
        lots=set(portfolio.lots),
        learnt=set(portfolio.lots.experience.past),
    )
    return list(map(_as_entry, _book_entries(site, everything)))


def restore(name: str, entries: Iterable[Entry], optimizer: Optimizer) -> Site:
    """Raises ValueError or LookupError if the entries are damaged or contradict each other."""
    values: dict[str, dict[str, bytes]] = {}
    for entry in entries:
        if entry.value is not None:
            values.setdefault(entry.kind, {})[entry.key] = entry.value
    record = read(SiteRecord, values["site"][""])
    portfolio = Portfolio(record.rules, record.today)
    portfolio.orders.arrivals, portfolio.journals.forgotten_until = (
        record.arrivals,
        record.forgotten_until,
    )
    portfolio.journals.all_counted, portfolio.lots.all_planned = (
        record.all_counted,
        record.all_planned,
    )
    portfolio.erp.knows_erp, portfolio.erp.polled = record.knows_erp, record.polled
    _restore_stock(portfolio, values.get("sublot", {}))
    portfolio.journals.movements = record.movements
    _restore_journals(portfolio, values.get("journal", {}))
    for key, value in sorted(values.get("doubt", {}).items()):
        about = msgspec.json.decode(key, type=DoubtKey)
        portfolio.doubts.restore(about, read(DoubtRecord, value).doubt)
    for product, value in values.get("product", {}).items():
        portfolio.products.define(product, read(ProductRecord, value).packing)
    for key, value in sorted(values.get("group", {}).items()):
        group = msgspec.json.decode(key, type=GroupKey)
        portfolio.groups.restore(group, read(GroupRecord, value).laid)
    for key, value in values.get("lag", {}).items():
        portfolio.erp.set_lag(_decode_key(key), read(LagRecord, value).lag)
    for key, value in sorted(values.get("lot", {}).items()):
        portfolio.lots.restore(msgspec.json.decode(key)[0], read(LotRecord, value).lot)
    for product, value in values.get("experience", {}).items():
        portfolio.lots.experience.past[product] = read(ExperienceRecord, value).past
    _restore_orders(portfolio, values.get("order", {}))
    if overbooked := list(portfolio.changes.overbooked):
        raise ValueError(f"more of {overbooked[0].key} is reserved than is on hand")
    portfolio.settle()

    site = Site(name, portfolio, optimizer)
    if old := [(kind, key) for kind in timelines.KINDS for key in values.get(kind, ())]:
        # The site's next commit stores the journals in their place, all at once.
        orders = timelines.migrate(portfolio, values)
        site.unsaved = Unsaved(orders=orders, pages=_all_pages(portfolio), obsolete=old)
    site.decisions, site.sequence = record.decisions, record.sequence
    site.decider.has_urgent_maximum = record.has_urgent_maximum
    site.recent_count, site.doubts.sources = record.recent_count, record.doubted_sources
    site.heard, portfolio.common.has_times = Heard(record.heard), bool(record.heard)
    pages = values.get("seen", {}).items()
    site.seen = SeenEvents({int(key): msgspec.json.decode(page, type=Page) for key, page in pages})
    for value in values.get("import", {}).values():
        day, part = msgspec.json.decode(value, type=tuple[date, ImportStaged])
        site.imports.parts[part.export, part.part] = day, part
    for key in sorted(values.get("owed", ()), key=int):
        site.owed[int(key)] = msgspec.json.decode(values["owed"][key], type=Owed)
    recent = (msgspec.json.decode(v, type=Decision) for v in values.get("decision", {}).values())
    site.recent.extend(sorted(recent, key=lambda decision: decision.number))
    return site


def _book_entries(site: Site, which: Unsaved) -> Iterator[tuple[str, str, str, bytes | None]]:
    name, portfolio = site.name, site.portfolio
    yield name, "site", "", _encode(_site_record(site))
    for changed in which.sublots:
        key = changed.key  # an empty one has been dropped, and another may have its key by now
        sublot = changed if changed.on_hand or changed.holds else portfolio.stock.sublots.get(key)
        value = _encode(SublotRecord(FORMAT, sublot.on_hand, {**sublot.holds})) if sublot else None
        yield name, "sublot", _encode(key).decode(), value
    for page in which.pages:
        value = _page(portfolio.journals.get(page[0]), page[1])
        yield name, "journal", _encode(page).decode(), value
    for about in which.doubts:
        doubt = portfolio.doubts.get(about)
        value = _encode(DoubtRecord(FORMAT, doubt)) if doubt else None
        yield name, "doubt", _encode(about).decode(), value
    for key in which.lags:
        lag = portfolio.erp.lags.get(key)
        yield name, "lag", _encode(key).decode(), _encode(LagRecord(FORMAT, lag)) if lag else None
    for product in which.products:
        packing = portfolio.products.get(product)
        yield name, "product", product, _encode(ProductRecord(FORMAT, packing)) if packing else None
    for group in which.groups:
        tie = portfolio.groups.ties.get(GroupKey._make(group))
        value = _encode(GroupRecord(FORMAT, tie.laid)) if tie and tie.laid else None
        yield name, "group", _encode(group).decode(), value
    for kind, old in which.obsolete:
        yield name, kind, old, None
    for lot_key in which.lots:
        lot = portfolio.lots.get(lot_key)
        value = _encode(LotRecord(FORMAT, lot)) if lot else None
        yield name, "lot", _encode(lot_key).decode(), value
    for product in which.learnt:
        value = _encode(ExperienceRecord(FORMAT, portfolio.lots.experience.past[product]))
        yield name, "experience", product, value
    for code in which.orders:
        order = portfolio.orders.get(code)
        yield name, "order", code, _encode(order_record(order)) if order else None


def _site_record(site: Site) -> SiteRecord:
    return SiteRecord(
        format=FORMAT,
        today=site.portfolio.today,
        rules=site.portfolio.rules,
        decisions=site.decisions,
        sequence=site.sequence,
        arrivals=site.portfolio.orders.arrivals,
        recent_count=site.recent_count,
        forgotten_until=site.portfolio.journals.forgotten_until,
        doubted_sources=site.doubts.sources,
        knows_erp=site.portfolio.erp.knows_erp,
        polled=site.portfolio.erp.polled,
        all_counted=site.portfolio.journals.all_counted,
        all_planned=site.portfolio.lots.all_planned,
        has_urgent_maximum=site.decider.has_urgent_maximum,
        heard=site.heard.times,
        movements=site.portfolio.journals.movements,
    )


def _restore_stock(portfolio: Portfolio, values: dict[str, bytes]) -> None:
    for key, value in values.items():
        record = read(SublotRecord, value)
        portfolio.stock.restock(
            portfolio.stock.sublot(_decode_key(key)), record.on_hand, record.holds or NO_HOLDS
        )


def _restore_journals(portfolio: Portfolio, values: dict[str, bytes]) -> None:
    pages: dict[str, dict[int, PageRecord]] = {}
    for key, value in values.items():
        product, number = msgspec.json.decode(key, type=tuple[str, int])
        pages.setdefault(product, {})[number] = read(PageRecord, value)
    for product, own in pages.items():
        openings = own.pop(OPENINGS).openings
        portfolio.journals.restore(product, Journal(openings, {n: own[n].movements for n in own}))


def _page(journal: Journal | None, number: int) -> bytes | None:
    if journal and number == OPENINGS:
        return _encode(PageRecord(FORMAT, list(journal.openings.values())))
    movements = journal and journal.pages.get(number)
    return _encode(PageRecord(FORMAT, movements=movements)) if movements else None


def _all_pages(portfolio: Portfolio) -> set[tuple[str, int]]:
    journals = portfolio.journals.items()
    return {(product, n) for product, journal in journals for n in (OPENINGS, *journal.pages)}


def _restore_orders(portfolio: Portfolio, values: dict[str, bytes]) -> None:
    records = [(name, read(OrderRecord, value)) for name, value in values.items()]
    for name, record in sorted(records, key=lambda pair: pair[1].arrival):
        portfolio.orders.take_in(order_from(name, record, portfolio))
