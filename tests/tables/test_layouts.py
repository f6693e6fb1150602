"""`relot inspect`, layout files, and the flags of the next export."""

import json
import tomllib
from datetime import date

import pytest

from relot import Hints, UserError
from relot.tables.layout import hints_from, load_layout
from tests.support.processes import relot
from tests.tables.exports import EXAMPLES, HEADER, TODAY

ORDERS, STOCK = EXAMPLES / "erp-orders.csv", EXAMPLES / "erp-stock.csv"
BOOK = ["--orders", ORDERS, "--stock", STOCK]


def output(*arguments, **options):
    done = relot(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def events(text):
    return [json.loads(line) for line in text.splitlines()]


def test_a_tables_own_part_of_a_layout_wins_and_flags_win_over_both():
    layout = tomllib.loads("""
        decimal = ","
        warehouse = "MAIN"
        non-stock = ["FREIGHT"]
        due = 2027-03-01
        column = ["stock:quantity=Saldo"]
        [orders]
        decimal = "."
        skip = { Status = ["X", "Y"] }
        column.order = "Serie+Numero"
    """)
    flags = {"warehouse": ("NORTH",), "non-stock": ("PALLET",)}
    assert hints_from("orders", layout, flags) == Hints(
        decimal=".",
        warehouses=["NORTH"],
        non_stock=["FREIGHT", "PALLET"],
        due=date(2027, 3, 1),
        skip={"Status": ["X", "Y"]},
        columns={"order": "Serie+Numero"},
    )
    assert hints_from("stock", layout).columns == {"quantity": "Saldo"}


@pytest.mark.parametrize(
    "text, cause",
    [
        ("decimal = ,", "is not TOML"),
        ('warehose = "A"', '"warehose" is none of'),
        ("warehouse = 1.5", "warehouse must be a text"),
        ('due = "soon"', '"soon" is not a date'),
        ('orders = "orders.csv"', "must be a heading"),
        ('[statuses]\ngone = ["X"]', '"gone" is none of open,'),
    ],
)
def test_a_mistake_in_a_layout_is_named_with_its_file(tmp_path, text, cause):
    (path := tmp_path / "erp.toml").write_text(text)
    with pytest.raises(UserError, match=rf"erp\.toml.*{cause}"):
        load_layout(path)


def test_the_manuals_example_goes_from_inspect_to_reservations(tmp_path):
    (layout := tmp_path / "erp.toml").write_text("# Ours\n")
    shown = output("inspect", ORDERS, "--non-stock", "FREIGHT", "--write-layout", layout)
    manual = (EXAMPLES.parent / "docs/guides/exports.md").read_text()
    assert shown[shown.index("Columns") : shown.index("\nWrote")] in manual
    output("inspect", STOCK, "--warehouse", "WH", "--write-layout", layout)
    assert layout.read_text().startswith("# Ours\n")

    imported = output("import", *BOOK, "--layout", layout, "--complete")
    run = ["run", "--state", tmp_path / "state", "--input", "-", "--output", "-", "--today", TODAY]
    published = events(output(*run, "--solver", "highs", input=imported.encode()))
    assigned = (e["data"] for e in published if e["type"] == "relot.reservation.assigned")
    assert sorted((each["order"], each["tone"], float(each["quantity"])) for each in assigned) == [
        ("S00041", "A1-05", 288),
        ("S00041", "B1-04", 64.8),
        ("S00042", "C1-06", 172.8),
    ]


def test_a_layout_keeps_what_one_export_proved_for_the_next(tmp_path):
    (stock := tmp_path / "stock.csv").write_text("Ref;Existencias\nP;12,5\n")
    output("inspect", stock, "--write-layout", tmp_path / "erp.toml")
    stock.write_text("Ref;Existencias\nP;1.244\n")
    assert " 1244" in output("inspect", stock, "--layout", tmp_path / "erp.toml")


def test_inspect_shows_the_columns_of_a_bad_file_and_overwrites_no_other_file(tmp_path):
    (stock := tmp_path / "stock.csv").write_text(text := "product,quantity\nP,x\n")
    done = relot("inspect", stock)
    assert done.returncode == 2 and b"Columns" in done.stdout and b"not a number" in done.stderr
    assert relot("inspect", STOCK, "--write-layout", stock).returncode == 2
    assert stock.read_text() == text


def test_each_site_and_flag_gives_an_export_its_own_ids_and_terms():
    flags = [[], ["--site=north"], ["--complete"], ["--confirm"], ["--rebuild"]]
    flags.append(["--as-of=2027-01-01T06:00"])
    zone = {"RELOT_TIME_ZONE": "Europe/Madrid"}
    exports = [events(output("import", *BOOK, *each, env=zone)) for each in flags]
    assert len({event["id"] for each in exports for event in each}) == sum(map(len, exports))
    assert exports[2][-1]["data"]["complete"] and exports[3][-1]["data"]["confirmed"]
    assert exports[4][-1]["data"]["rebuild"]
    assert {event["time"] for event in exports[5]} == {"2027-01-01T05:00:00Z"}


def test_a_complete_export_with_an_empty_table_must_be_confirmed(tmp_path):
    (orders := tmp_path / "orders.csv").write_text(HEADER)
    command = ["import", "--orders", orders, "--stock", STOCK, "--complete"]
    done = relot(*command)
    assert (done.returncode, done.stdout) == (2, b"") and b"--confirm" in done.stderr
    assert output(*command, "--confirm")


def test_what_if_keeps_its_own_due(tmp_path):
    (orders := tmp_path / "orders.csv").write_text(f"{HEADER}\nA,1,OAK-20,1,1,\n")
    new = ["--line", "OAK-20", "1", "--due", "2027-01-20", "--today", TODAY, "--solver", "highs"]
    done = relot("what-if", "--orders", orders, "--stock", STOCK, *new)
    assert done.returncode == 0 and b"for lack of a due date" in done.stderr
