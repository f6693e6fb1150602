"""For whose sake a delivery gave up a sublot."""

from relot.domain.changes import holdings, places
from relot.domain.orders import Delivery
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.domain.values import ZERO


def beneficiaries(portfolio: Portfolio) -> dict[Delivery, str]:
    """The name of an order, for each delivery that made room in the decision under way."""
    changes = portfolio.changes
    if len(changes.before) < 2:
        return {}
    takers: dict[Sublot, list[Delivery]] = {}
    vacated: dict[Delivery, list[Sublot]] = {}
    for delivery, before in changes.before.items():
        after = holdings(delivery)
        for line, (sublot, quantity) in places(delivery).items():
            old_sublot, old_quantity = before.get(line, (None, ZERO))
            if old_sublot is not sublot or quantity > old_quantity:
                takers.setdefault(sublot, []).append(delivery)
        if changes.reasons.get(delivery) in ("filled", "repaired", "reallocated"):
            left = (held[0] for line, held in before.items() if after.get(line, (0,))[0] != held[0])
            if sublots := list(left):
                vacated[delivery] = sublots

    def beneficiary(delivery: Delivery) -> Delivery | None:
        # If A left its sublot to B, and B left its own to C, then both made room for C.
        chain, met = [delivery], {delivery}
        for link in chain:
            found = {taker for sublot in vacated[link] for taker in takers.get(sublot, ())} - met
            met |= found
            for taker in sorted(found, key=portfolio.placing.rank):
                if taker not in vacated:
                    return taker
                chain.append(taker)
        return chain[1] if len(chain) > 1 else None

    return {delivery: taker.order.id for delivery in vacated if (taker := beneficiary(delivery))}
