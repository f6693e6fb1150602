"""relot's stored state between two steps, against what it has published and against the truth."""


def compare(portfolio, audit, seen):
    told, truth = audit.told, audit.truth
    sublots = {"/".join(key): sublot for key, sublot in portfolio.stock.sublots.items()}
    held = {
        _name(line): (name, line.quantity)
        for name, sublot in sublots.items()
        for line in sublot.holders
        if line.delivery.served
    }
    assert held == audit.held, "the fold is not the state"
    locked = {
        _name(ln) for each in portfolio.orders.deliveries() if each.locked for ln in each.lines
    }
    lost = [line for line in audit.locks.sure - locked if told.knows_order(line.split("/")[0])]
    assert not lost, f"a lock is gone, and is not reported: {lost}"
    for name, sublot in sublots.items():
        assert sublot.usable <= told.most(name), f"offers boxes that are gone or held: {name}"
    doubts = [doubt for (kind, _), doubt in portfolio.doubts.items() if kind != "odd_time"]
    for name in truth.boxes if told.has_heard_all and not doubts else ():
        usable = sublots[name].usable if name in sublots else 0
        assert usable == truth.usable(name), f"stock is not the boxes, in silence: {name}"
    if not told.is_caught_up:
        return
    seen["states compared with the truth"] += 1
    _same("stock is not the boxes", _figures(sublots, "on_hand"), +truth.boxes)
    usable = {name: truth.usable(name) for name in truth.boxes if truth.usable(name)}
    _same("holds are not the real ones", _figures(sublots, "usable"), usable)
    _same(
        "open lines are not the real ones",
        {
            _name(ln): (each.due_date, ln.quantity)
            for each in portfolio.orders.deliveries()
            for ln in each.lines
        },
        {
            ln: (day, n.quantity)
            for (_, day), own in truth.deliveries().items()
            for ln, n in own.items()
        },
    )
    for line in (line for each in portfolio.orders.deliveries() for line in each.lines):
        if gone := truth.orders[line.delivery.order.id].lines[line.id].gone:
            is_tied = "/".join(line.shipped_from or ()) == gone[-1][0]
            assert is_tied, f"{_name(line)} is not tied to the sublot that its customer has"
    assert not doubts, f"a doubt stands though all agree: {doubts}"


def _name(line):
    return f"{line.delivery.order.id}/{line.id}"


def _figures(sublots, field):
    return {name: getattr(each, field) for name, each in sublots.items() if getattr(each, field)}


def _same(complaint, stored, real):
    wrong = {key: (stored.get(key), real.get(key)) for key, _ in stored.items() ^ real.items()}
    assert not wrong, f"{complaint}, as (relot's, real): {wrong}"
