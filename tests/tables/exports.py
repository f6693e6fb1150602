"""Exports for the tests, as text, bytes or workbooks."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

import relot

EXAMPLES = Path(__file__).parents[2] / "examples"
TODAY = "2027-01-01"
HEADER = "order,line,product,quantity,amount,due_date"
ORDERS = f"""{HEADER},customer
0042,1,007,1300.50,15606.00,2027-01-09,Azulejos Peña
0042,2,1E3,12.25,98.00,2027-01-09,Azulejos Peña
0043,1,007,40.00,480.00,2027-02-20,Obra; fase 2
"""
STOCK = """product,tone,caliber,quantity
007,NA,05,1310.00
007,NA,5,45.00
1E3,,,12.25
"""


def read(folder, orders=ORDERS, stock=STOCK, **hints):
    """The files have no suffix, since the content alone tells their kind."""
    for name, content in ("orders", orders), ("stock", stock):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    hints = relot.Hints(**hints)
    return relot.read_book(
        folder / "orders", folder / "stock", orders_hints=hints, stock_hints=hints
    )


def refusal(folder, *files, **named):
    with pytest.raises(relot.UserError) as raised:
        read(folder, *files, **named)
    return str(raised.value).replace(f"{folder}/", "")


def solved(folder, orders, stock, **settings):
    return relot.solve(read(folder, orders, stock), today=TODAY, solver="highs", **settings)


def rows(table):
    return list(table.itertuples(index=False, name=None))


def xlsx(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file := io.BytesIO())
    return file.getvalue()


def repacked(workbook, part, change):
    """`change` turns the part's bytes into the pieces of its new content."""
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as content:
                for piece in change(old.read(name)) if name == part else [old.read(name)]:
                    content.write(piece)
    return file.getvalue()
