"""Groups and split lines in the worklist. A sublot is named by its tone and caliber, as in "A4"."""

import io
import random
from datetime import timedelta
from decimal import Decimal

import openpyxl
import pytest

from relot.desk.worklist import worklist
from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.domain.inputs import ExportedOrder, OrderLine, ProductDefined, Shade, StockCounted
from relot.web.worklist_workbook import workbook
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, TODAY, left
from tests.support.processes import running
from tests.sync.test_worklist import names, poll
from tests.tables.exports import HEADER, read


def shade(name):
    return Shade(tone=name[0], caliber=name[1])


def name_of(sublot):
    return sublot and sublot.tone + sublot.caliber


def stock(product, **sublots):
    return [
        StockCounted(product=product, tone=tone, caliber=caliber, quantity=Decimal(quantity))
        for (tone, caliber), quantity in sublots.items()
    ]


def order(name, days, *lines, project=None, **group):
    """Each line is (product, quantity, the sublots that the ERP holds it on)."""
    held = {str(n): list(map(shade, line[2].split())) for n, line in enumerate(lines, 1)}
    return ExportedOrder(
        order=name,
        due_date=TODAY + timedelta(days),
        project=project,
        lines=[
            OrderLine(line=n, product=product, quantity=Decimal(q), amount=Decimal(500), **group)
            for n, (product, q, _) in enumerate(lines, 1)
        ],
        reserved={n: own[0] for n, own in held.items() if len(own) == 1},
        split={n: own for n, own in held.items() if len(own) > 1},
    )


def told(swap):
    return [(s.action, s.order, s.product, name_of(s.old), name_of(s.new)) for s in swap.steps]


class Erp:
    """It shares no code with relot. A split line has a random part on each of its sublots."""

    def __init__(self, book, parts):
        self.book, self.held = book, {key: dict(own) for key, own in parts.items()}
        self.stock = {(each.product, name_of(each)): each.quantity for each in book.stock}
        self.lines = {(o.order, line.line): line for o in book.orders for line in o.lines}
        self.groups = {}
        for o in book.orders:
            for line in o.lines:
                for code, name in enumerate((line.same_tone, line.same_caliber)):
                    if name:
                        group = o.project or o.order, code, name
                        self.groups.setdefault(group, set()).add((o.order, line.line))

    def mixed(self):
        return [
            keys
            for (_, code, _), keys in self.groups.items()
            if len({sublot[code] for key in keys for sublot in self.held[key]}) > 1
        ]

    def served(self):
        wrong = {key for key, own in self.held.items() if len(own) != 1}.union(*self.mixed())
        return {o.order for o in self.book.orders} - {name for name, _ in wrong}

    def make(self, swap):
        for step in swap.steps:
            key, new = (step.order, step.line), name_of(step.new)
            assert set(self.held[key]) == set(map(name_of, [step.old] if step.old else step.split))
            self.held[key] = {new: step.quantity} if new else {}
            same = (self.held[k] for k, line in self.lines.items() if line.product == step.product)
            assert not new or sum(own.get(new, 0) for own in same) <= self.stock[step.product, new]
        touched = {(step.order, step.line) for step in swap.steps}
        assert all(touched.isdisjoint(keys) for keys in self.mixed())


def careless_book(rng):
    """The ERP reserves line by line with no eye for groups, and now and then splits a line."""
    products, sublots = "PQRS"[: rng.randint(2, 4)], ["A4", "A5", "B4", "B5"]
    counts = [c for p in products for c in stock(p, **{s: rng.randint(2, 12) for s in sublots})]
    free = {(each.product, name_of(each)): each.quantity for each in counts}
    orders, parts = [], {}
    for number in range(rng.randint(2, 5) * len(products)):
        lines = []
        for n in range(rng.choice([1, 2, 2, 3])):
            product, quantity = rng.choice(products), rng.randint(2, 7)
            cut = rng.randint(1, quantity - 1)
            sizes = [cut, quantity - cut] if rng.random() < 0.1 else [quantity]
            own = dict(zip(rng.sample(sublots, len(sizes)), sizes, strict=True))
            if any(free[product, sublot] < size for sublot, size in own.items()):
                own = {}
            for sublot, size in own.items():
                free[product, sublot] -= size
            parts[f"O{number}", str(n + 1)] = own
            lines.append((product, quantity, " ".join(own)))
        days, project = rng.choice([SOON, LATER, LATER]), rng.choice([None, None, "J1", "J2"])
        orders.append(order(f"O{number}", days, *lines, project=project))
        for line in orders[-1].lines:
            line.same_tone = rng.choice([None, None, None, "site"])
            line.same_caliber = rng.choice([None, "floor"])
    return Book(orders, counts), parts


@pytest.mark.parametrize("seed", range(60))
def test_swaps_in_any_order_leave_their_groups_matched_and_gain_what_they_say(seed):
    rng = random.Random(seed)
    book, parts = careless_book(rng)
    view, erp = poll(Desk(), book), Erp(book, parts)
    assert view.erp.served == len(erp.served())
    split = [{key} for key, own in parts.items() if len(own) > 1]
    wrong = [{key for key in keys if parts[key]} for keys in erp.mixed()] + split
    listed = [{(line.order, line.line) for line in fault.lines} for fault in view.faults]
    assert sorted(map(sorted, listed)) == sorted(map(sorted, wrong))
    for _ in range(8):
        erp = Erp(book, parts)
        for swap in rng.sample(view.swaps, len(view.swaps)):
            before = erp.served()
            erp.make(swap)
            after = erp.served()
            assert (after - before, before - after) == (names(swap.gains), names(swap.loses))


def test_a_floor_that_makes_room_takes_its_decor_along(desk):
    house = order("HOUSE", LATER, ("FLOOR", 15, "A4"), ("DECOR", 2, "A4"), same_caliber="floor")
    rush = order("RUSH", SOON, ("FLOOR", 40, ""))
    counts = stock("FLOOR", A4=50, B5=20) + stock("DECOR", A4=5, A5=5)
    [swap] = poll(desk, Book([house, rush], counts)).swaps
    assert told(swap) == [
        ("move", "HOUSE", "FLOOR", "A4", "B5"),
        ("move", "HOUSE", "DECOR", "A4", "A5"),
        ("reserve", "RUSH", "FLOOR", None, "A4"),
    ]


MIXED = Book(
    [order("HOUSE", LATER, ("FLOOR", 100, "A4"), ("DECOR", 2, "A5"), same_caliber="<b>")],
    stock("FLOOR", A4=144) + stock("DECOR", A4=5, A5=5),
    products=[ProductDefined(product="FLOOR", box=Decimal("1.44"), pallet=48)],
)


def test_a_mixed_group_is_not_served_and_only_its_stray_line_moves(desk):
    view = poll(desk, MIXED)
    [swap], [fault] = view.swaps, view.faults
    assert told(swap) == [("move", "HOUSE", "DECOR", "A5", "A4")]
    assert (view.erp.served, fault.kind, fault.code, fault.swap) == (
        0,
        "mixed_caliber",
        "4",
        swap.id,
    )


def test_faults_show_in_the_json_the_page_and_the_workbook_with_their_boxes(tmp_path):
    with running(tmp_path) as daemon:
        daemon.post(*map(encode_input, MIXED.events("export")))
        view, page = daemon.get("/v1/worklist"), daemon.request("/worklist")[1].decode()
        book = openpyxl.load_workbook(io.BytesIO(daemon.request("/v1/worklist.xlsx")[1]))
    assert [line["erp"][0]["caliber"] for line in view["faults"][0]["lines"]] == ["4", "5"]
    assert view["packing"] == {"FLOOR": {"box": "1.44", "pallet": 48}}
    assert "“&lt;b&gt;” of HOUSE mixes calibers" in page and "70 boxes (1 pallet + 22)" in page
    assert [row[6:10] for row in book["Faults"].iter_rows(2, values_only=True)] == [
        ("FLOOR", 100.8, "70 boxes (1 pallet + 22)", "tone A, caliber 4"),
        ("DECOR", 2, None, "tone A, caliber 5"),
    ]


def test_once_a_tone_has_shipped_only_the_call_offs_off_it_are_unserved(desk):
    stages = [
        order(name, LATER, ("P", 10, held), project="J", same_tone="site")
        for name, held in (("first", "A4"), ("second", "A4"), ("third", "B4"))
    ]
    assert poll(desk, Book(stages, stock("P", A4=20, B4=10))).erp.served == 0
    desk.send(left("first", "P/A/4", 10))
    view = worklist(desk.site)
    [fault] = view.faults
    assert (view.erp.served, fault.project, fault.code, fault.fixed) == (1, "J", "A", True)
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(view)))["Faults"]
    assert sheet["C2"].value == "Release the lines that are not on tone A, which has shipped."


def test_a_line_exported_on_two_lots_is_a_fault_until_it_is_on_one(desk, tmp_path):
    def exported(*rows):
        rows = [f"X,1,P,{quantity},{quantity},2027-03-01,{tone}" for quantity, tone in rows]
        counts = "product,tone,quantity\nP,A,100\nP,B,40\n"
        return read(tmp_path, "\n".join([f"{HEADER},reserved_tone", *rows]), counts)

    poll(desk, exported((60, "A"), (40, "B")))
    desk.restart()
    view = worklist(desk.site)
    [fault], [swap] = view.faults, view.swaps
    assert (fault.kind, [each.tone for each in fault.lines[0].erp]) == ("split_line", ["A", "B"])
    assert [(s.action, len(s.split), s.new and s.new.tone) for s in swap.steps] == [
        ("release", 2, None),
        ("reserve", 0, "A"),
    ]
    assert not poll(desk, exported((100, "A"))).faults
