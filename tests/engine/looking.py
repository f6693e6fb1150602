"""What the tests ask of a desk besides its reservations."""


def on_hand(desk):
    sublots = desk.site.portfolio.sublots.items()
    return {"/".join(key).rstrip("/"): sublot.on_hand for key, sublot in sublots if sublot.on_hand}


def usable(desk):
    sublots = desk.site.portfolio.sublots.items()
    return {"/".join(key).rstrip("/"): sublot.usable for key, sublot in sublots if sublot.usable}


def order(desk, name="O"):
    return desk.site.portfolio.orders[name]


def doubts(published):
    return [found["kind"] for found in published.of("discrepancy.found")]
