"""Held goods that an export shows under another code. No export frees them.

When an export shows less of what is on hold, and more of another sublot of that product, it may
be the same goods: one side has heard of a relabel, and the other has not.
"""

from collections.abc import Mapping
from decimal import Decimal

from msgspec.structs import replace

from relot.domain.outputs import Discrepancy, Holding
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO


def on_hold(portfolio: Portfolio, product: str) -> dict[SublotKey, Decimal]:
    return {
        each.key: _held(each) for each in portfolio.stock.shelves.get(product, ()) if each.holds
    }


def note_export(
    portfolio: Portfolio,
    product: str,
    was_held: Mapping[SublotKey, Decimal],
    was_on_hand: Mapping[SublotKey, Decimal],
) -> None:
    now, missing = on_hold(portfolio, product), ZERO
    for key, held in was_held.items():
        if held > now[key]:
            missing += held - now[key]
            lag = portfolio.erp.lag(key)
            portfolio.erp.set_lag(key, replace(lag, held=max(lag.held, held)))
    withheld = _withheld(portfolio, product)
    for sublot in portfolio.stock.shelves.get(product, ()) if missing else ():
        more = sublot.on_hand - was_on_hand.get(sublot.key, ZERO)
        if more > ZERO and not sublot.held:
            withheld[sublot.key] = withheld.get(sublot.key, ZERO) + min(more, missing)
    _settle(portfolio, product, withheld)


def follow(portfolio: Portfolio, key: SublotKey, to: SublotKey) -> None:
    """After a whole relabel."""
    if withheld := _withheld(portfolio, key.product):
        if key != to and not portfolio.stock.on_hand(key):
            withheld[to] = withheld.get(to, ZERO) + withheld.pop(key, ZERO)
        _settle(portfolio, key.product, withheld)


def explain(portfolio: Portfolio, key: SublotKey, shown: Decimal) -> None:
    """An event accounts for a fall or a rise that an export had shown. So it was no relabel."""
    if shown and (withheld := _withheld(portfolio, key.product)):
        lag = portfolio.erp.lag(key)
        portfolio.erp.set_lag(key, replace(lag, held=max(lag.held + min(shown, ZERO), ZERO)))
        withheld[key] = withheld.get(key, ZERO) - max(shown, ZERO)
        _settle(portfolio, key.product, withheld)


def review(portfolio: Portfolio, product: str) -> None:
    """After the product's holds have changed."""
    if withheld := _withheld(portfolio, product):
        _settle(portfolio, product, withheld)


def _settle(portfolio: Portfolio, product: str, withheld: dict[SublotKey, Decimal]) -> None:
    """No more is withheld than is still missing from under a hold."""
    now = on_hold(portfolio, product)
    lacking = {key: portfolio.erp.lag(key).held - held for key, held in now.items()}
    lacking = {key: quantity for key, quantity in sorted(lacking.items()) if quantity > ZERO}
    missing = sum(lacking.values(), ZERO)
    withheld = {k: min(q, missing, portfolio.stock.on_hand(k)) for k, q in sorted(withheld.items())}
    withheld = {key: quantity for key, quantity in withheld.items() if quantity > ZERO}
    for key in portfolio.journals.on_hand_at(product, None):
        if (lag := portfolio.erp.lags.get(key)) and not (withheld and key in lacking):
            portfolio.erp.set_lag(key, replace(lag, held=ZERO))
    if not withheld:
        portfolio.doubts.clear("unsure_hold", product)
        return
    text = (
        f"The ERP shows {missing} less of {'; '.join(map(str, lacking))} than was on hold, and "
        f"more of {'; '.join(map(str, withheld))}. relot withholds that, as it may be the same "
        "goods. Tell both sides of the relabel, or release the hold if its goods are gone."
    )
    key, quantity = next(iter(withheld.items()))
    found = Discrepancy("unsure_hold", text, stock=Holding(*key.published(), quantity))
    portfolio.doubts.put(found, product, withheld)


def _withheld(portfolio: Portfolio, product: str) -> dict[SublotKey, Decimal]:
    doubt = portfolio.doubts.get(("unsure_hold", product))
    return dict(doubt.withheld) if doubt else {}


def _held(sublot: Sublot) -> Decimal:
    there = max(sublot.on_hand, ZERO)
    return there if sublot.held else min(there, sum(filter(None, sublot.holds.values()), ZERO))
