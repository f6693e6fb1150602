"""What the tests ask of a desk besides its reservations."""


def on_hand(desk):
    sublots = desk.site.portfolio.stock.sublots.items()
    return {"/".join(key).rstrip("/"): sublot.on_hand for key, sublot in sublots if sublot.on_hand}


def usable(desk):
    sublots = desk.site.portfolio.stock.sublots.items()
    return {"/".join(key).rstrip("/"): sublot.usable for key, sublot in sublots if sublot.usable}


def order(desk, name="O"):
    return desk.site.portfolio.orders[name]


def doubts(published):
    return [found["kind"] for found in published.of("discrepancy.found")]


def standing(desk):
    """The kinds of the doubts that have not cleared."""
    return sorted(kind for kind, _ in desk.site.portfolio.doubts)


def stock_of(desk, product="P"):
    return {name: quantity for name, quantity in usable(desk).items() if name[0] == product}


def reserved(desk):
    return {line: held for line, held in desk.reservations.items() if not line.startswith("other")}
