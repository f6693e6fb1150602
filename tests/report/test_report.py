"""The plan's tables, and the files that are made of them."""

import csv
import html
import json
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

import relot
from tests.tables.exports import HEADER, read, rows, solved

RESERVED = f"{HEADER},reserved_tone,tone"
STOCK = "product,tone,quantity\nP,A,10\nP,B,6\n"
# The late order came first and sits on the only sublot that fits the urgent one.
SWAP = f"""{RESERVED}
late,1,P,6,60,2027-03-01,A
urgent,1,P,10,100,2027-01-05,
large,1,P,11,40,2027-03-09,
"""


def complete_before(plan):
    return plan.orders.query("complete_before")["order"].tolist()


def test_the_months_compare_the_export_with_the_plan(tmp_path):
    plan = solved(tmp_path, SWAP, STOCK)
    assert rows(plan.before) == [
        ("2027-01", 1, 100, 1, 1.0, 100, 1.0, 0, 0.0, 0, 0.0),
        ("2027-03", 2, 100, 1, 0.5, 40, 0.4, 1, 0.5, 60, 0.6),
        ("Total", 3, 200, 2, 2 / 3, 140, 0.7, 1, 1 / 3, 60, 0.3),
    ]
    assert rows(plan.after)[-1] == ("Total", 3, 200, 1, 1 / 3, 40, 0.2, 2, 2 / 3, 160, 0.8)
    assert rows(plan.comparison)[-1] == ("Total", 1, 2, 1.0, 60, 160, 100 / 60)


def test_moves_shortages_and_atp_follow_from_the_plan(tmp_path):
    plan = solved(tmp_path, SWAP, STOCK.replace("B,6", "B,7"))
    assert rows(plan.moves) == [
        ("move", "late", "1", "P", "", 6, "A", "", "B", ""),
        ("reserve", "urgent", "1", "P", "", 10, "", "", "A", ""),
    ]
    assert (plan.summary["moves"], plan.summary["gained"], plan.summary["lost"]) == (1, 1, 0)
    assert rows(plan.shortages) == [("P", 1, 0, 40, date(2027, 3, 9), 11, 10, 17, 1)]
    assert rows(plan.atp) == [("P", "A", "", "", 10, 10, 0), ("P", "B", "", "", 7, 6, 1)]


def test_without_reservations_before_is_first_come_first_served(tmp_path):
    orders = (
        f"{HEADER}\nfirst,1,P,10,1,2027-03-01\nfirst,2,Q,1,1,2027-03-01\nnext,1,P,10,1,2027-03-01"
    )
    plan = solved(tmp_path, orders, STOCK)
    before = plan.summary["before"]
    assert (before["basis"], before["served"], plan.summary["served"]) == ("first_come", 0, 1)
    assert "whole orders only, that rule would complete 1" in before["explanation"]
    assert plan.moves.empty


def test_before_counts_only_orders_that_could_ship_as_reserved(tmp_path):
    orders = f"""{RESERVED}
sound,1,P,7,1,2027-03-01,A
overbooked,1,P,7,9,2027-03-01,A
gone,1,P,1,1,2027-03-01,Z
partial,1,P,1,1,2027-03-01,B
partial,2,P,1,1,2027-03-01,
wrong,1,P,1,1,2027-03-01,B,A
"""
    plan = solved(tmp_path, orders, STOCK)
    assert complete_before(plan) == ["sound"]
    assert plan.summary["before"]["explanation"].endswith(
        "2 on stock that is overbooked or not there; 1 reserved only in part; "
        "1 on a tone or caliber other than the required one."
    )
    changes = {(row.order, row.action) for row in plan.moves.itertuples()}
    assert changes >= {("sound", "release"), ("gone", "move"), ("wrong", "move")}


def test_goods_without_a_tone_count_as_reserved_with_their_order(tmp_path):
    orders = f"{RESERVED}\nA,1,P,1,1,2027-03-01,A\nA,2,glue,1,1,2027-03-01,\n"
    plan = solved(tmp_path, orders, STOCK + "glue,,5\n")
    assert complete_before(plan) == ["A"] and plan.moves.empty


def test_the_api_takes_its_settings_from_its_arguments_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("RELOT_DELIVERY_DAYS", "0")
    assert solved(tmp_path, SWAP, STOCK).summary["urgent"] == 1
    assert solved(tmp_path, SWAP, STOCK, delivery_days=90).summary["urgent"] == 3
    with pytest.raises(relot.UserError, match="p1"):
        relot.solve(read(tmp_path), p1=2)


@pytest.mark.parametrize(
    "orders, stock",
    [(HEADER, STOCK), (SWAP, "product,quantity"), (f"{HEADER}\nA,1,P,1,0,9999-12-31", STOCK)],
    ids=["no orders", "no stock", "no amount and beyond the horizon"],
)
def test_a_book_with_nothing_to_serve_still_gets_its_report(tmp_path, orders, stock):
    relot.write_report(solved(tmp_path, orders, stock), tmp_path)
    assert (tmp_path / "reservations.csv").read_text().count("\n") == 1
    assert re.search(r"<h1>0 of \d", (tmp_path / "report.html").read_text())


@pytest.mark.parametrize(
    "name", ["=1+1", "{=A1}", "#N/A", "007", "<r><t>x</t></r>", "<script>alert(1)</script>"]
)
def test_a_code_is_the_same_text_in_every_file(tmp_path, name):
    orders = f"{HEADER}\n{name},1,{name},1.50,1,2027-01-09\n"
    relot.write_report(solved(tmp_path, orders, f"product,quantity\n{name},2\n"), tmp_path)

    with (tmp_path / "reservations.csv").open() as file:
        assert list(csv.reader(file))[1] == [name, "1", name, "", "", "", "1.50"]
    cells = openpyxl.load_workbook(tmp_path / "report.xlsx")["Reservations"][2]
    assert (cells[0].value, cells[0].data_type, cells[6].value) == (name, "s", Decimal("1.5"))
    page = (tmp_path / "report.html").read_text()
    assert f"<td>{html.escape(name)}</td>" in page
    assert not re.search(r'<script|src=|url\(|href="[^#]', page)


def test_a_failed_write_leaves_the_last_report_whole(tmp_path, monkeypatch):
    out = tmp_path / "out"
    relot.write_report(solved(tmp_path, SWAP, STOCK), out)
    last = {path: path.read_bytes() for path in out.iterdir()}
    other = solved(tmp_path, HEADER, STOCK)

    def disk_full(plan):
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(relot.api.files.FILES, "report.xlsx", disk_full)
    with pytest.raises(relot.UserError, match="No space left"):
        relot.write_report(other, out)
    assert {path: path.read_bytes() for path in out.iterdir()} == last


def written(plan, folder):
    relot.write_report(plan, folder)
    return json.loads((folder / "summary.json").read_text()), (folder / "report.html").read_text()


def test_the_firing_list_is_in_the_page_and_in_the_workbook(tmp_path):
    plan = solved(tmp_path, SWAP, STOCK)
    _, page = written(plan, tmp_path)

    assert rows(plan.firing_list) == [("P", "", 22, date(2027, 3, 9), 1, 0, 40, 0, "")]
    assert ">22</td>" in page.split('id="firing"')[1].split("</table>")[0]
    sheet = openpyxl.load_workbook(tmp_path / "report.xlsx")["Firing list"]
    assert (sheet["A2"].value, sheet["C2"].value) == ("P", 22)


def test_an_order_that_waits_for_a_lot_is_expected_and_not_complete(tmp_path):
    (tmp_path / "lots.csv").write_text("lot,product,quantity,date\nK9,P,40,2027-02-01\n")
    (tmp_path / "o.csv").write_text(SWAP.replace("large,", "hopeless,1,Q,1,1,2027-01-05,\nlarge,"))
    (tmp_path / "s.csv").write_text(STOCK)
    book = relot.read_book(tmp_path / "o.csv", tmp_path / "s.csv", lots=tmp_path / "lots.csv")
    plan = relot.solve(book, today=date(2027, 1, 1))
    summary, page = written(plan, tmp_path)

    assert (summary["served"], summary["expected"]) == (2, 1)
    assert rows(plan.orders)[-1][-4:] == (False, "expected", date(2027, 2, 1), "K9")
    assert "large" not in set(plan.reservations["order"])
    assert set(plan.firing_list["product"]) == set(plan.short_lines["product"]) == {"Q"}
    assert "2 of 4 orders can ship complete, and 1 more is expected" in page
    assert "No plan serves or expects more urgent orders" in page
    assert "<td>K9</td>" in page.split('id="expected"')[1].split("</table>")[0]


def test_the_rows_that_were_left_out_are_counted_in_the_report(tmp_path):
    orders = f"{HEADER},status\nA,1,P,1,1,2027-03-01,open\nB,1,P,1,1,2027-03-01,quotation\n"
    summary, page = written(solved(tmp_path, orders, STOCK), tmp_path)

    assert (summary["orders"], summary["left_out"]["orders"]) == (1, {"quotation or draft": 1})
    assert "Rows left out of the orders: 1 quotation or draft." in page


def test_the_manual_names_every_key_of_the_summary_and_every_table(tmp_path):
    plan = solved(tmp_path, SWAP, STOCK)
    manual = (Path(__file__).parents[2] / "docs/guides/report.md").read_text()
    names = {*plan.summary, *vars(plan), *plan.orders, *plan.firing_list} - {"summary"}
    assert not {name for name in names if f"`{name}`" not in manual}
