"""Projects whose lines could never match are refused. An order has checked its own lines."""

from collections.abc import Callable, Container, Sequence

from relot.domain import limits
from relot.domain.errors import Rejected
from relot.domain.inputs import ImportCompleted, ImportStaged, OrderCommitted
from relot.domain.orders.groups import GroupKey, keys_of
from relot.domain.portfolio import Portfolio


def check_project(portfolio: Portfolio, terms: OrderCommitted) -> None:
    if terms.project:
        _check(portfolio, [terms], {terms.order}, lambda field: f"data.{field}")


def check_export(portfolio: Portfolio, parts: list[ImportStaged], how: ImportCompleted) -> None:
    """A complete export replaces all orders. The others join those that they do not name."""
    orders = [order for part in parts for order in part.orders]
    if in_projects := [order for order in orders if order.project]:
        replaced = {each.order for each in orders}
        replaced |= {each.order for part in parts for each in part.listed}
        if how.complete or how.rebuild:
            replaced.update(portfolio.orders)
        _check(portfolio, in_projects, replaced, lambda _: "data.export")


def _check(
    portfolio: Portfolio,
    orders: Sequence[OrderCommitted],
    replaced: Container[str],
    field: Callable[[str], str],
) -> None:
    sizes: dict[str, int] = {}
    required: dict[GroupKey, tuple[str, str]] = {}
    for terms in orders:
        project = terms.project or ""
        if project not in sizes:
            sizes[project] = portfolio.groups.lines_in(project, but=replaced)
        for number, line in enumerate(terms.lines):
            keys = keys_of(terms.order, project, line.same_tone or "", line.same_caliber or "")
            if not (keys and line.stocked and line.quantity):
                continue
            sizes[project] += 1
            for key in (key for key in keys if getattr(line, key.kind)):
                own = f"line {line.line} of order {terms.order!r}", getattr(line, key.kind)
                other = required[key] = (
                    required.get(key) or _required(portfolio, key, replaced) or own
                )
                if own[1] != other[1]:
                    raise Rejected(
                        field(f"lines[{number}].{key.kind}"),
                        f"{own[0]} requires {own[1]!r} and {other[0]} requires {other[1]!r}, but "
                        f"both have the same_{key.kind} {key.name!r} in project {project!r}. "
                        f"Require one {key.kind}, or give them different names",
                    )
        if sizes[project] > limits.LINES_PER_PROJECT:
            raise Rejected(
                field("project"),
                f"project {project!r} would have more than {limits.LINES_PER_PROJECT:,} open "
                "lines that must match. Give each building or area a project of its own",
            )


def _required(
    portfolio: Portfolio, key: GroupKey, replaced: Container[str]
) -> tuple[str, str] | None:
    """A line that stays in the group, and the code that it requires."""
    for line in tie.lines if (tie := portfolio.groups.ties.get(key)) else ():
        if (code := getattr(line, key.kind)) and line.delivery.order.id not in replaced:
            return f"line {line.id} of order {line.delivery.order.id!r}", code
    return None
