"""What fits, found by trying everything. Room is given as ((sublot, quantity), ...)."""

from functools import lru_cache

from tests.simulation.truth import product_of


def fit(needs, room):
    """Each group that has not taken a code yet tries every one."""
    if not _fit_as_given(needs, room):
        return False
    free = [g for need in needs for g in need.groups if g not in dict(need.alike)]
    if not (group := next((each for each in free if free.count(each) > 1), None)):
        return True
    return any(
        fit(tuple(need.given([(group, code)]) for need in needs), room)
        for code in {group.code(sublot) for sublot, left in room if left > 0}
    )


def _fit_as_given(needs, room):
    return all(
        _pack(
            tuple(sorted((n for n in needs if n.product == product), key=lambda n: -n.quantity)),
            tuple(pair for pair in room if pair[1] > 0 and product_of(pair[0]) == product),
        )
        for product in {need.product for need in needs}
    )


@lru_cache(1_000)
def some_fit(deliveries, least, room):
    """Whether some of the (priority, needs) fit together, with priorities of `least` in all."""

    def search(rest, chosen, wanted):
        if wanted <= 0:
            return True
        if sum(priority for priority, _ in rest) < wanted:
            return False
        (priority, needs), more = rest[0], rest[1:]
        if fit(chosen + needs, room) and search(more, chosen + needs, wanted - priority):
            return True
        return search(more, chosen, wanted)

    return search([each for each in deliveries if fit(each[1], room)], (), least)


@lru_cache(100_000)
def _pack(needs, room):
    return not needs or any(
        _pack(needs[1:], (*room[:n], (sublot, left - needs[0].quantity), *room[n + 1 :]))
        for n, (sublot, left) in enumerate(room)
        if left >= needs[0].quantity and needs[0].takes(sublot)
    )
