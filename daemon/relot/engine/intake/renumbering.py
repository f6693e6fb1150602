"""Which known line each line of an export stands for.

An ERP may number an order's lines afresh, or drop those that have shipped. A line must keep its
shipments and its tone all the same, so its number is only the last clue.
"""

from collections.abc import Callable
from decimal import Decimal

from relot.domain.orders import Line

_PAIRS = 10_000  # of one product's lines. Beyond that, lines go by their numbers


def match_lines(
    known: list[Line], exported: list[Line], expected: Callable[[Line], Decimal]
) -> dict[Line, Line | None]:
    """`expected` is the quantity that the export would give a known line that has not changed."""
    matched: dict[Line, Line | None] = dict.fromkeys(exported)
    products: dict[str, tuple[list[Line], list[Line]]] = {}
    for line in exported:
        products.setdefault(line.product, ([], []))[0].append(line)
    for line in known:
        if line.product in products:
            products[line.product][1].append(line)

    def likeness(pair: tuple[Line, Line]) -> tuple[bool, ...]:
        new, old = pair
        same_kind = (new.tone, new.caliber, new.grade) == (old.tone, old.caliber, old.grade)
        same_date = new.due_date == old.due_date
        return (
            new.ordered == expected(old),
            bool(old.quantity),
            same_kind,
            same_date,
            new.id == old.id,
        )

    for new_lines, old_lines in products.values():
        by_number = {line.id: line for line in old_lines}
        was = {line.id: expected(line) for line in old_lines}
        now = {line.id: line.ordered for line in new_lines}
        have_changed_places = was != now and sorted(was.values()) == sorted(now.values())
        is_plain = was.keys() == now.keys() and not have_changed_places
        if is_plain or len(new_lines) * len(old_lines) > _PAIRS:
            matched |= {line: by_number.get(line.id) for line in new_lines}
            continue
        # A line that has shipped in full passes its shipments to no line that may be a new one.
        pairs = [
            (new, old)
            for new in new_lines
            for old in old_lines
            if old.quantity or new.id == old.id or new.ordered == expected(old)
        ]
        taken: set[Line] = set()
        for new, old in sorted(pairs, key=likeness, reverse=True):
            if not matched[new] and old not in taken:
                matched[new] = old
                taken.add(old)
    return matched
