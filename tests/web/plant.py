"""A small site whose codes would break a careless page, URL or terminal."""

from tests.support.events import LATER, SOON, classified, committed, day, event, locked

SCRIPT = "<script>alert(1)</script>"
PRODUCT = "60/60 \"Ónix\" & 'co'?#"
CUSTOMER = "[red]Cerámicas\x1b[2J <img src=x>"
SITE = "../north"
LOT = "<b>K/9</b>"


def events():
    sublots = [{"tone": "A", "quantity": "60"}, {"tone": "B", "quantity": "50"}]
    short = committed(SCRIPT, SOON, ("?", 70), customer=CUSTOMER)
    holder = committed("..", LATER, ("?", 55))
    for order in short, holder:
        order["data"]["lines"][0]["product"] = PRODUCT
    return [
        event("lot.classified", lot="K1", product=PRODUCT, sublots=sublots),
        holder,
        short,
        classified("P/A", 10),
        committed("later", LATER, ("P", 10)),
        classified("Q/A", 10),
        committed("picked", SOON, ("Q", 10)),
        locked("picked"),
        committed("elsewhere", SOON, ("P", 1), site=SITE),
    ]


def with_a_lot(site):
    """One order can wait for the lot. The other is due before it, and fits no sublot."""
    plan = {"lot": LOT, "product": "P", "quantity": "200", "split": ["0.5", "0.5"]}
    return [
        classified("P/A", 60, site=site),
        classified("P/B", 50, site=site),
        event("lot.planned", site=site, date=day(5), **plan),
        committed("in time", SOON, ("P", 90), site=site),
        committed("too soon", 2, ("P", 80), site=site),
    ]
