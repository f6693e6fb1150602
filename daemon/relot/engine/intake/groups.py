"""Terms whose lines could never match are refused."""

from relot.domain import limits
from relot.domain.errors import Rejected
from relot.domain.inputs import OrderCommitted
from relot.domain.orders.groups import GroupKey, keys_of
from relot.domain.portfolio import Portfolio


def check_project(portfolio: Portfolio, terms: OrderCommitted) -> None:
    """Against the project's other open orders. The terms have checked their own lines."""
    if not terms.project:
        return
    named = [(n, ln) for n, ln in enumerate(terms.lines) if ln.same_tone or ln.same_caliber]
    if (
        len(named) + portfolio.groups.lines_in(terms.project, terms.order)
        > limits.LINES_PER_PROJECT
    ):
        raise Rejected(
            "data.project",
            f"would have more than {limits.LINES_PER_PROJECT:,} open lines that must match. "
            "Give each building or area a project of its own",
        )
    required: dict[GroupKey, tuple[int, str]] = {}
    for number, line in named:
        for key in keys_of(
            terms.order, terms.project, line.same_tone or "", line.same_caliber or ""
        ):
            if code := getattr(line, key.kind):
                required[key] = number, code
    for key, (number, code) in required.items():
        for other in tie.lines if (tie := portfolio.groups.ties.get(key)) else ():
            order, own = other.delivery.order.id, getattr(other, key.kind)
            if order != terms.order and own not in ("", code):
                raise Rejected(
                    f"data.lines[{number}].{key.kind}",
                    f"is {code!r}, but line {other.id} of order {order!r} requires {own!r}, and "
                    f"both have the same_{key.kind} {key.name!r}",
                )
