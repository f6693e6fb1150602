"""The order desk's answers as lines of plain text."""

from collections.abc import Iterable, Iterator, Sequence

import click
import msgspec

from relot.desk import wording as say
from relot.desk.orders import Explanation, OrderBrief, OrderView
from relot.desk.overview import Service
from relot.desk.what_if import WhatIf
from relot.domain.outputs import Holder
from relot.service.logs import printable

_LISTED = 25


def show(answer: OrderView | WhatIf, as_json: bool) -> None:
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(answer)))
        return
    for line in _order(answer) if isinstance(answer, OrderView) else _what_if(answer):
        click.echo(printable(line))


def _order(order: OrderView) -> Iterator[str]:
    yield f"Order {_named(order)}: {say.STATES[order.state].lower()}"
    if order.project:
        yield f"Project {order.project}"
    for delivery in order.deliveries:
        yield from ("", f"Delivery of {delivery.due_date}: {say.STATES[delivery.state].lower()}")
        yield from _standing(delivery)
    if not order.deliveries:
        yield from _standing(order)
    yield from _section(
        "Reserved",
        [
            [
                f"line {line.line}",
                line.product,
                say.quantity(held.quantity),
                say.shade(held),
                say.boxes(held.quantity, line.packing),
            ]
            for line in order.lines
            if (held := line.reserved)
        ],
    )
    for group in order.groups:
        yield from ("", f"Same {group.kind}: {group.name}. {say.group(group)}")
        rows = [
            [
                f"{mate.order}, line {mate.line}",
                f"{say.boxed(mate.quantity, mate.packing)} of {mate.product}",
                f"due {mate.due_date}",
                say.STATES[mate.state].lower() + f", in another {group.kind}" * mate.apart,
            ]
            for mate in group.mates
        ]
        yield from (f"  {line}" for line in _table(rows))
        if group.lines > len(rows):
            yield f"  and {group.lines - len(rows):,} more"
    yield from _section(
        "History",
        [
            [
                f"{step.time[:10]} {step.time[11:19]} UTC",
                say.OUTCOMES[step.outcome] + _room(step.made_room_for),
                f"{say.happening(step.event_type)} {step.event_id or ''}",
            ]
            for step in order.history
        ],
    )


def _standing(order: Explanation) -> Iterator[str]:
    yield say.standing(order)
    for short in order.short:
        yield ""
        yield f"Line {short.line}, {short.product}: {say.CAUSES[short.cause].lower()}"
        yield f"  {say.why(short)} {say.kept(short)}".rstrip()
        yield from _holders(say.in_the_way(short), short.taken_by)
        for match in short.matches:
            yield f"  {say.match(match)}"
            rows = [
                [row.code or "any", say.line_parts(row.covers), say.line_parts(row.lacks, True)]
                for row in match.codes
            ]
            head = [match.kind.capitalize(), "Covers", "Lacks"]
            yield from (f"    {line}" for line in _table([head, *rows]))
        yield f"  Mend: {say.mend(short)}"
        yield from _holders("That allows for", short.ahead)
    if order.offers:
        yield from ("", "Offers, the best first. --json gives the events that carry each out.")
    for number, offer in enumerate(order.offers, 1):
        yield f"{number}. {say.offer(offer)}"
        yield from _holders(" At the cost of", offer.gives_way)


def _holders(label: str, holders: list[Holder]) -> Iterator[str]:
    for holder in holders:
        yield f"  {label} {holder.order} ({say.claim(holder)})"


def _what_if(answer: WhatIf) -> Iterator[str]:
    for order in answer.committed:
        yield say.promise(order, answer)
        if order.state not in ("served", "expected"):
            yield from _standing(order)
        yield ""
    figures = _figures("Before", answer.before), _figures("After", answer.after)
    yield from _table([["", "Orders served", "Urgent served", "Amount served"], *figures])
    yield from _section("Gains its stock", [[_named(order)] for order in answer.gained])
    yield from _section(
        "Loses its stock", [[_named(order) + _room(order.made_room_for)] for order in answer.lost]
    )
    yield from _section(
        "Moves",
        [
            [
                f"{move.order}, line {move.line}",
                f"{say.quantity(move.after.quantity)} of {move.after.product}",
                f"from {say.shade(move.before) or 'no tone'}",
                f"to {say.shade(move.after) or 'no tone'}{_room(move.made_room_for)}",
            ]
            for move in answer.moves
        ],
    )
    if not (answer.gained or answer.lost or answer.moves):
        yield from ("", "No order gains or loses its stock, and nothing moves.")
    for note in say.caveats(answer):
        yield from ("", note)


def _figures(label: str, service: Service) -> list[str]:
    return [
        label,
        f"{service.served:,} of {service.orders:,}",
        f"{service.urgent_served:,} of {service.urgent:,}",
        f"{say.money(service.amount_served)} of {say.money(service.amount)}",
    ]


def _named(order: OrderBrief) -> str:
    facts = order.customer, f"due {order.due_date}", "urgent" * order.urgent
    return f"{order.order} ({', '.join(filter(None, facts))}, amount {say.money(order.amount)})"


def _room(order: str | None) -> str:
    return f", to make room for {order}" if order else ""


def _section(title: str, rows: list[list[str]]) -> Iterator[str]:
    if rows:
        yield from ("", f"{title} ({len(rows):,})")
        yield from (f"  {line}" for line in _table(rows[:_LISTED]))
        if len(rows) > _LISTED:
            yield f"  and {len(rows) - _LISTED:,} more, which --json lists"


def _table(rows: Sequence[Sequence[str]]) -> Iterable[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
