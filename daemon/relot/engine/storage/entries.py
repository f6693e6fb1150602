"""A site as keyed entries, and back."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

import msgspec

from relot.domain import limits
from relot.domain.inputs import ImportStaged
from relot.domain.portfolio import Portfolio
from relot.domain.stock import NO_HOLDS, SublotKey
from relot.engine.announce import Decision
from relot.engine.heard import Heard
from relot.engine.seen import Page, SeenEvents
from relot.engine.site import Owed, Site, Unsaved
from relot.engine.storage.migrations import read
from relot.engine.storage.records import (
    FORMAT,
    ExperienceRecord,
    HoldsRecord,
    LotRecord,
    OrderRecord,
    SiteRecord,
    SublotRecord,
    TimelineRecord,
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
        set(portfolio.orders),
        dict.fromkeys(portfolio.sublots.values()),
        set(portfolio.timelines),
        set(portfolio.lots),
        set(portfolio.experience.past),
        hold_histories=set(portfolio.hold_histories),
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
    portfolio.arrivals, portfolio.forgotten_until = record.arrivals, record.forgotten_until
    portfolio.all_counted, portfolio.all_planned = record.all_counted, record.all_planned
    portfolio.knows_erp, portfolio.polled = record.knows_erp, record.polled
    _restore_stock(portfolio, values.get("sublot", {}))
    for key, value in values.get("timeline", {}).items():
        portfolio.timelines[_decode_key(key)] = read(TimelineRecord, value).timeline
    for product, value in values.get("holds", {}).items():
        portfolio.hold_histories[product] = read(HoldsRecord, value).history
    for key, value in sorted(values.get("lot", {}).items()):
        portfolio.restore_lot(msgspec.json.decode(key)[0], read(LotRecord, value).lot)
    for product, value in values.get("experience", {}).items():
        portfolio.experience.past[product] = read(ExperienceRecord, value).past
    _restore_orders(portfolio, values.get("order", {}))
    if overbooked := list(portfolio.changes.overbooked):
        raise ValueError(f"more of {overbooked[0].key} is reserved than is on hand")
    portfolio.settle()

    site = Site(name, portfolio, optimizer)
    site.decisions, site.sequence = record.decisions, record.sequence
    site.decider.has_urgent_maximum = record.has_urgent_maximum
    site.recent_count, site.doubts.sources = record.recent_count, record.doubted_sources
    site.heard, portfolio.has_times = Heard(record.heard), bool(record.heard)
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
        sublot = changed if changed.on_hand or changed.holds else portfolio.sublots.get(key)
        value = _encode(SublotRecord(FORMAT, sublot.on_hand, {**sublot.holds})) if sublot else None
        yield name, "sublot", _encode(key).decode(), value
    for key in which.timelines:
        timeline = portfolio.timelines.get(key)
        value = _encode(TimelineRecord(FORMAT, timeline)) if timeline else None
        yield name, "timeline", _encode(key).decode(), value
    for product in which.hold_histories:
        history = portfolio.hold_histories.get(product)
        yield name, "holds", product, _encode(HoldsRecord(FORMAT, history)) if history else None
    for lot_key in which.lots:
        lot = portfolio.lots.get(lot_key)
        value = _encode(LotRecord(FORMAT, lot)) if lot else None
        yield name, "lot", _encode(lot_key).decode(), value
    for product in which.learnt:
        value = _encode(ExperienceRecord(FORMAT, portfolio.experience.past[product]))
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
        arrivals=site.portfolio.arrivals,
        recent_count=site.recent_count,
        forgotten_until=site.portfolio.forgotten_until,
        doubted_sources=site.doubts.sources,
        knows_erp=site.portfolio.knows_erp,
        polled=site.portfolio.polled,
        all_counted=site.portfolio.all_counted,
        all_planned=site.portfolio.all_planned,
        has_urgent_maximum=site.decider.has_urgent_maximum,
        heard=site.heard.times,
    )


def _restore_stock(portfolio: Portfolio, values: dict[str, bytes]) -> None:
    for key, value in values.items():
        record = read(SublotRecord, value)
        portfolio.restock(
            portfolio.sublot(_decode_key(key)), record.on_hand, record.holds or NO_HOLDS
        )


def _restore_orders(portfolio: Portfolio, values: dict[str, bytes]) -> None:
    records = [(name, read(OrderRecord, value)) for name, value in values.items()]
    for name, record in sorted(records, key=lambda pair: pair[1].arrival):
        portfolio.take_in(order_from(name, record, portfolio))
