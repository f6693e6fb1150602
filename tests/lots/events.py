"""Events about lots, and what the desk then shows."""

from relot.desk.orders import order_view
from tests.support.events import day, event


def planned(quantity=100, days=3, lot="K1", product="P", **more):
    more.setdefault("split", ["1"])
    return event("lot.planned", lot=lot, product=product, quantity=quantity, date=day(days), **more)


def closed(lot="K1"):
    return event("lot.closed", lot=lot)


def came(lot, *sizes, product="P"):
    sublots = [{"tone": f"{lot}-{n}", "quantity": size} for n, size in enumerate(sizes)]
    return event("lot.classified", lot=lot, product=product, sublots=sublots)


def pallets(lot="K1", product="P", **tones):
    sublots = [{"tone": tone, "quantity": size} for tone, size in tones.items()]
    return event("lot.classified", lot=lot, product=product, sublots=sublots)


def state(desk, name="X"):
    return order_view(desk.site, name).state


def still_to_come(desk):
    return desk.site.portfolio.tally.expected
