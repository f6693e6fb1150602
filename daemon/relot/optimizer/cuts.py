"""Inequalities that every whole packing obeys, and that split lines would break.

Sublots of 55 and 136 hold 191 in all, but only 2 + 5 lines of 24. In general, if a measure of a sum
is never less than the sum of the measures, then the served lines of a product measure no more than
its sublots. The measures here are those of mixed-integer rounding.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relot.domain import limits
from relot.domain.orders import Delivery, Line
from relot.optimizer.problem import Problem

_UNITS = 16  # quantities of a product that are tried as the unit of measure
_REMAINDERS = 8
_DEEP_ENOUGH = 1e-3
_MARGIN = 1e-9  # for rounding, in favour of the packing


class Cut(NamedTuple):
    """The terms of the served deliveries add up to `most` at most."""

    terms: dict[Delivery, float]
    most: float


def violated(problem: Problem, served: Mapping[Delivery, float]) -> Iterator[Cut]:
    """For each product, the inequality that these fractions of deliveries break furthest."""
    for lines in problem.by_product().values():
        if cut := _deepest(problem, lines, served):
            yield cut


def _deepest(problem: Problem, lines: list[Line], served: Mapping[Delivery, float]) -> Cut | None:
    sublots = sorted(set().union(*map(problem.options.__getitem__, lines)), key=lambda s: s.key)
    exact = [line.quantity for line in lines] + [problem.most(sublot) for sublot in sublots]
    # Whole numbers, so that no remainder is rounded.
    whole = [int(each.scaleb(limits.DECIMAL_PLACES)) for each in exact]
    if max(whole) > np.iinfo(np.int64).max:
        return None
    sizes = np.array(whole, np.int64)
    shares = np.array([served[line.delivery] for line in lines])
    best, best_depth = None, _DEEP_ENOUGH
    for unit in np.unique(sizes[: len(lines)][shares > 0])[-_UNITS:]:
        measures = _measures(sizes, int(unit), np.unique(sizes[len(lines) :] % unit)[:_REMAINDERS])
        terms, most = measures[:, : len(lines)], measures[:, len(lines) :].sum(axis=1)
        depth = (terms @ shares - most) / np.linalg.norm(terms, axis=1)
        if depth[row := int(depth.argmax())] > best_depth:
            best, best_depth = (terms[row], float(most[row])), depth[row]
    if best is None:
        return None
    cut = Cut({}, best[1] * (1 + _MARGIN))
    for line, term in zip(lines, best[0].tolist(), strict=True):
        if term:
            cut.terms[line.delivery] = cut.terms.get(line.delivery, 0.0) + term
    return cut


def _measures(
    sizes: NDArray[np.int64], unit: int, ignored: NDArray[np.int64]
) -> NDArray[np.float64]:
    """A row for each `ignored`: the whole units, and a share for the remainder beyond that."""
    whole, rest = np.divmod(sizes, unit)
    least = np.append(ignored, unit - 1)[:, None]
    measures: NDArray[np.float64] = whole + np.maximum(rest - least, 0) / (unit - least)
    return measures
