"""The report of a book with boxes, and with lines that must match."""

from dataclasses import replace
from decimal import Decimal

import openpyxl
import pytest

import relot
from bench.paper_model import paper_model, solve_cold
from relot.domain.book import Book
from relot.domain.inputs import ProductDefined
from relot.domain.rules import Rules
from relot.simulation.case_study import FIRST_DAY
from relot.simulation.trade import trade_book
from tests.support.events import LATER, TODAY
from tests.sync.test_worklist_groups import MIXED, order, stock


def solved(book):
    return relot.solve(book, today=TODAY, solver="highs")


def test_people_get_boxes_beside_the_quantity_and_programs_the_same_columns(tmp_path):
    def written(name, book):
        relot.write_report(solved(book), tmp_path / name)
        sheet = openpyxl.load_workbook(tmp_path / name / "report.xlsx")["Reservations"]
        header = (tmp_path / name / "reservations.csv").read_text().splitlines()[0]
        return list(sheet.values), header, (tmp_path / name / "report.html").read_text()

    rows, header, page = written("boxed", MIXED)
    assert [row[-2:] for row in rows[:2]] == [
        ("Quantity", "Boxes"),
        (100.8, "70 boxes (1 pallet + 22)"),
    ]
    assert "<td>30 boxes</td>" in page  # what is left of 100
    rows, plain_header, page = written("loose", replace(MIXED, products=[]))
    assert (rows[0][-1], plain_header) == ("Quantity", header) and "boxes" not in page


def test_before_counts_neither_a_mixed_group_nor_a_split_line():
    split = order("SPLIT", LATER, ("FLOOR", 10, "A4 B4"))
    plan = solved(replace(MIXED, orders=[*MIXED.orders, split]))
    assert (plan.summary["before"]["served"], plan.summary["served"]) == (0, 2)
    assert (
        "1 mixing tones or calibers that must match; 1 with a line split"
        in plan.summary["before"]["explanation"]
    )
    moves = plan.moves.query("order == 'SPLIT'")[["action", "from_tone", "to_tone"]]
    assert moves.to_numpy().tolist() == [
        ["release", "A", ""],
        ["release", "B", ""],
        ["reserve", "", "A"],
    ]


@pytest.mark.parametrize(("decor", "served"), [({"A5": 5}, 1), ({"A6": 5}, 0)])
def test_first_come_gives_a_floor_a_caliber_that_its_decor_has(decor, served):
    house = order("HOUSE", LATER, ("FLOOR", 10, ""), ("DECOR", 2, ""), same_caliber="floor")
    book = Book([house], stock("FLOOR", A4=10, A5=50) + stock("DECOR", **decor))
    assert solved(book).summary["before"]["served"] == served


def test_first_come_opens_no_box():
    orders = [order(name, LATER, ("P", 5, "")) for name in "XY"]
    book = Book(orders, stock("P", A4=10), products=[ProductDefined(product="P", box=Decimal(2))])
    assert solved(book).summary["before"]["served"] == 1


@pytest.mark.parametrize("seed", [1, 2])
def test_the_benchmarks_model_of_boxes_and_groups_has_relots_optimum(seed):
    book = trade_book(seed, 0.05)
    cold = solve_cold(paper_model(book, Rules(), FIRST_DAY), 60, gap=0)
    plan = relot.solve(book, today=FIRST_DAY, solver="highs", urgent_policy="paper", gap=0)
    assert plan.summary["urgent_feasible"] is False  # so neither gives urgent orders precedence
    assert plan.summary["objective"] == pytest.approx(cold.objective, rel=1e-4)
